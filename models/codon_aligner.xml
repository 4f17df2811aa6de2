<hmm name="codon_aligner" version="1" sequences="2">
  <description>Alignment of two coding sequences, codon by codon, so that gaps keep the frame.</description>
  <alphabet preset="dna"/>

  <parameter name="open" value="0.04" pseudocount="1"/>
  <parameter name="extend" value="0.4" pseudocount="1"/>

  <!-- How each position of a codon changes. The third is the freest, the second the least free. -->
  <emission name="first" x="1" y="1" pseudocount="1">
    AA=0.210 AC=0.010 AG=0.020 AT=0.010
    CA=0.010 CC=0.210 CG=0.010 CT=0.020
    GA=0.020 GC=0.010 GG=0.210 GT=0.010
    TA=0.010 TC=0.020 TG=0.010 TT=0.210
  </emission>
  <emission name="second" x="1" y="1" pseudocount="1">
    AA=0.230 AC=0.005 AG=0.010 AT=0.005
    CA=0.005 CC=0.230 CG=0.005 CT=0.010
    GA=0.010 GC=0.005 GG=0.230 GT=0.005
    TA=0.005 TC=0.010 TG=0.005 TT=0.230
  </emission>
  <emission name="third" x="1" y="1" pseudocount="1">
    AA=0.160 AC=0.020 AG=0.050 AT=0.020
    CA=0.020 CC=0.160 CG=0.020 CT=0.050
    GA=0.050 GC=0.020 GG=0.160 GT=0.020
    TA=0.020 TC=0.050 TG=0.020 TT=0.160
  </emission>

  <!-- Letters 0 to 2 are the codon of x, and 3 to 5 that of y. Three factors make the 4,096
       values of this table from the 48 above, and training changes those. -->
  <emission name="codons" x="3" y="3">
    <factor from="first" take="0 1" at="0 3"/>
    <factor from="second" take="0 1" at="1 4"/>
    <factor from="third" take="0 1" at="2 5"/>
  </emission>
  <emission name="codon_x" x="3">
    <factor from="first" take="0" at="0"/>
    <factor from="second" take="0" at="1"/>
    <factor from="third" take="0" at="2"/>
  </emission>
  <emission name="codon_y" x="0" y="3">
    <factor from="first" take="1" at="0"/>
    <factor from="second" take="1" at="1"/>
    <factor from="third" take="1" at="2"/>
  </emission>

  <start>
    <to state="M" p="1-open"/>
    <to state="X" p="open/2"/>
    <to state="Y" p="open/2"/>
  </start>
  <state name="M" emit="codons" label="match">
    <label set="position">1 2 3 1 2 3</label>
    <to state="M" p="1-open"/>
    <to state="X" p="open/2"/>
    <to state="Y" p="open/2"/>
  </state>
  <state name="X" emit="codon_x" label="insert_x">
    <label set="position">1 2 3</label>
    <to state="M" p="1-extend"/>
    <to state="X" p="extend"/>
  </state>
  <state name="Y" emit="codon_y" label="insert_y">
    <label set="position">1 2 3</label>
    <to state="M" p="1-extend"/>
    <to state="Y" p="extend"/>
  </state>
</hmm>
