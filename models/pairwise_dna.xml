<hmm name="pairwise_dna" version="1" sequences="2">
  <description>Global alignment of two DNA sequences, with affine gaps.</description>
  <alphabet preset="dna"/>

  <!-- Both kinds of gap name the same parameters, so they train as one. -->
  <parameter name="open" value="0.04" pseudocount="1"/>
  <parameter name="extend" value="0.4" pseudocount="1"/>

  <!-- A word is the letter of x, then that of y. -->
  <emission name="match" x="1" y="1" pseudocount="1">
    AA=0.21 AC=0.01 AG=0.02 AT=0.01
    CA=0.01 CC=0.21 CG=0.01 CT=0.02
    GA=0.02 GC=0.01 GG=0.21 GT=0.01
    TA=0.01 TC=0.02 TG=0.01 TT=0.21
  </emission>

  <!-- A letter opposite a gap has the frequency that it has in matches. -->
  <emission name="only_x" x="1"><factor from="match" take="0" at="0"/></emission>
  <emission name="only_y" x="0" y="1"><factor from="match" take="1" at="0"/></emission>

  <!-- With no transition to "end", an alignment may stop in any state. -->
  <start>
    <to state="M" p="1-open"/>
    <to state="X" p="open/2"/>
    <to state="Y" p="open/2"/>
  </start>
  <state name="M" emit="match" label="match">
    <to state="M" p="1-open"/>
    <to state="X" p="open/2"/>
    <to state="Y" p="open/2"/>
  </state>
  <state name="X" emit="only_x" label="insert_x">
    <to state="M" p="1-extend"/>
    <to state="X" p="extend"/>
  </state>
  <state name="Y" emit="only_y" label="insert_y">
    <to state="M" p="1-extend"/>
    <to state="Y" p="extend"/>
  </state>
</hmm>
