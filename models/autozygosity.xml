<hmm name="autozygosity" version="1">
  <description>Runs of homozygosity, as bcftools roh finds them, from each site's two likelihoods.</description>
  <column name="autozygous"/>
  <column name="hardy_weinberg"/>

  <!-- For each letter of the chromosome, the probability that a run begins, and that one ends. -->
  <parameter name="enter" value="6.7e-8" max="0.5" pseudocount="1"/>
  <parameter name="leave" value="5e-9" max="0.5" pseudocount="1"/>

  <emission name="hardy_weinberg"><given of="hardy_weinberg"/></emission>
  <emission name="autozygous"><given of="autozygous"/></emission>

  <start train="false">
    <to state="hardy_weinberg" p="0.5"/>
    <to state="autozygous" p="0.5"/>
  </start>

  <!-- The matrix for one letter, to the power of the distance between two sites. -->
  <state name="hardy_weinberg" emit="hardy_weinberg">
    <to state="hardy_weinberg" p="1 - enter/(enter+leave) * (1 - (1-enter-leave)^distance)"/>
    <to state="autozygous" p="enter/(enter+leave) * (1 - (1-enter-leave)^distance)"/>
  </state>
  <state name="autozygous" emit="autozygous">
    <to state="hardy_weinberg" p="leave/(enter+leave) * (1 - (1-enter-leave)^distance)"/>
    <to state="autozygous" p="1 - leave/(enter+leave) * (1 - (1-enter-leave)^distance)"/>
  </state>
</hmm>
