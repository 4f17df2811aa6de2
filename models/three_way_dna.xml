<hmm name="three_way_dna" version="1" sequences="3">
  <description>Global alignment of three DNA sequences that descend from one ancestor.</description>
  <alphabet preset="dna"/>

  <!-- A gap is an event on one of the three branches. The branches share their rates. -->
  <parameter name="insert" value="0.03" pseudocount="1"/>  <!-- one descendant gains letters -->
  <parameter name="delete" value="0.03" pseudocount="1"/>  <!-- or loses them -->
  <parameter name="extend" value="0.4" pseudocount="1"/>
  <parameter name="stop" value="0.02" pseudocount="1"/>    <!-- the sequences end -->

  <!-- A word is the letters of x, y and z, summed over the ancestor's. Each branch changes 6% of
       them: 3% by a transition, and 1.5% by each transversion. -->
  <emission name="column" reads="1 1 1" pseudocount="1">
    AAA=.20764 AAC=.00337 AAG=.00684 AAT=.00337 ACA=.00337 ACC=.00337 ACG=.00027 ACT=.00027
    AGA=.00684 AGC=.00027 AGG=.00684 AGT=.00027 ATA=.00337 ATC=.00027 ATG=.00027 ATT=.00337
    CAA=.00337 CAC=.00337 CAG=.00027 CAT=.00027 CCA=.00337 CCC=.20764 CCG=.00337 CCT=.00684
    CGA=.00027 CGC=.00337 CGG=.00337 CGT=.00027 CTA=.00027 CTC=.00684 CTG=.00027 CTT=.00684
    GAA=.00684 GAC=.00027 GAG=.00684 GAT=.00027 GCA=.00027 GCC=.00337 GCG=.00337 GCT=.00027
    GGA=.00684 GGC=.00337 GGG=.20764 GGT=.00337 GTA=.00027 GTC=.00027 GTG=.00337 GTT=.00337
    TAA=.00337 TAC=.00027 TAG=.00027 TAT=.00337 TCA=.00027 TCC=.00684 TCG=.00027 TCT=.00684
    TGA=.00027 TGC=.00027 TGG=.00337 TGT=.00337 TTA=.00337 TTC=.00684 TTG=.00337 TTT=.20764
  </emission>

  <emission name="only_yz" reads="0 1 1"><factor from="column" take="1 2" at="0 1"/></emission>
  <emission name="only_xz" reads="1 0 1"><factor from="column" take="0 2" at="0 1"/></emission>
  <emission name="only_xy" reads="1 1 0"><factor from="column" take="0 1" at="0 1"/></emission>
  <emission name="only_x" reads="1 0 0"><factor from="column" take="0" at="0"/></emission>
  <emission name="only_y" reads="0 1 0"><factor from="column" take="1" at="0"/></emission>
  <emission name="only_z" reads="0 0 1"><factor from="column" take="2" at="0"/></emission>

  <start><to state="choice" p="1"/></start>
  <state name="choice">
    <to state="XYZ" p="(1-stop)*(1-insert)*(1-delete)"/>
    <to state="X" p="(1-stop)*insert/3"/>
    <to state="Y" p="(1-stop)*insert/3"/>
    <to state="Z" p="(1-stop)*insert/3"/>
    <to state="YZ" p="(1-stop)*(1-insert)*delete/3"/>
    <to state="XZ" p="(1-stop)*(1-insert)*delete/3"/>
    <to state="XY" p="(1-stop)*(1-insert)*delete/3"/>
    <to state="end" p="stop"/>
  </state>

  <!-- Each of these is named for the sequences that it reads. -->
  <state name="XYZ" emit="column" label="match"><to state="choice" p="1"/></state>
  <state name="X" emit="only_x" label="insert_x"><to state="X" p="extend"/><to state="choice" p="1-extend"/></state>
  <state name="Y" emit="only_y" label="insert_y"><to state="Y" p="extend"/><to state="choice" p="1-extend"/></state>
  <state name="Z" emit="only_z" label="insert_z"><to state="Z" p="extend"/><to state="choice" p="1-extend"/></state>
  <state name="YZ" emit="only_yz" label="delete_x"><to state="YZ" p="extend"/><to state="choice" p="1-extend"/></state>
  <state name="XZ" emit="only_xz" label="delete_y"><to state="XZ" p="extend"/><to state="choice" p="1-extend"/></state>
  <state name="XY" emit="only_xy" label="delete_z"><to state="XY" p="extend"/><to state="choice" p="1-extend"/></state>
</hmm>
