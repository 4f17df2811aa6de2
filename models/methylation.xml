<hmm name="methylation" version="1">
  <description>Domains of methylation, from the bisulfite reads at each CpG.</description>
  <column name="methylated"/>
  <column name="total"/>

  <!-- p is a domain's level. The smaller the size, the more its CpGs differ from each other. -->
  <emission name="unmethylated"><beta-binomial of="methylated" trials="total" p="0.03" size="15"/></emission>
  <emission name="partial"><beta-binomial of="methylated" trials="total" p="0.45" size="3"/></emission>
  <emission name="methylated"><beta-binomial of="methylated" trials="total" p="0.88" size="10"/></emission>

  <start train="false">
    <to state="unmethylated" p="0.1"/>
    <to state="partial" p="0.2"/>
    <to state="methylated" p="0.7"/>
  </start>

  <state name="unmethylated" emit="unmethylated" pseudocount="1">
    <to state="unmethylated" p="0.98"/>
    <to state="partial" p="0.01"/>
    <to state="methylated" p="0.01"/>
  </state>
  <state name="partial" emit="partial" pseudocount="1">
    <to state="unmethylated" p="0.005"/>
    <to state="partial" p="0.98"/>
    <to state="methylated" p="0.015"/>
  </state>
  <state name="methylated" emit="methylated" pseudocount="1">
    <to state="unmethylated" p="0.002"/>
    <to state="partial" p="0.008"/>
    <to state="methylated" p="0.99"/>
  </state>
</hmm>
