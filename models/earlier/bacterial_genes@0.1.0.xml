<hmm name="bacterial_genes" version="1">
  <description>Protein-coding genes on both strands of a bacterial genome. It trains itself.</description>
  <alphabet preset="dna"/>

  <parameter name="gene" value="0.005" pseudocount="1"/>
  <parameter name="advance" value="0.01" pseudocount="1"/>

  <!-- Keep this plain: a richer model of what lies between genes swallows the unusual ones. -->
  <emission name="intergenic" pseudocount="1">uniform</emission>

  <!-- x="3" reads a codon at a time. Words that are not listed stay impossible. -->
  <emission name="start_forward" x="3" pseudocount="1">ATG=0.8 GTG=0.15 TTG=0.05</emission>
  <emission name="stop_forward" x="3" pseudocount="1">TAA=1/3 TAG=1/3 TGA=1/3</emission>

  <!-- A codon is two letters, given the codon before (order="3"), then a third, given those two.
       All that the model knows at first is that a gene holds no stop codon. Long open reading
       frames are rare by chance, and that is enough for training to find the codon usage. -->
  <emission name="pair_forward" x="2" order="3" pseudocount="1">uniform</emission>
  <emission name="third_forward" order="2" pseudocount="1">
    <!-- after AA, AC, AG, AT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4
    <!-- after CA, CC, CG, CT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4
    <!-- after GA, GC, GG, GT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4
    <!-- after TA, TC, TG, TT -->   0  1/2  0  1/2   1/4 1/4 1/4 1/4    0  1/3 1/3 1/3   1/4 1/4 1/4 1/4
  </emission>

  <!-- A gene on the reverse strand is read from its stop codon on, in reverse complement. -->
  <emission name="stop_reverse" x="3" pseudocount="1">TTA=1/3 CTA=1/3 TCA=1/3</emission>
  <emission name="start_reverse" x="3" pseudocount="1">CAT=0.8 CAC=0.15 CAA=0.05</emission>
  <emission name="pair_reverse" x="2" order="3" pseudocount="1">uniform</emission>
  <emission name="third_reverse" order="2" pseudocount="1">
    <!-- after AA, AC, AG, AT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4
    <!-- after CA, CC, CG, CT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4    0  1/3 1/3 1/3
    <!-- after GA, GC, GG, GT -->  1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4   1/4 1/4 1/4 1/4
    <!-- after TA, TC, TG, TT -->  1/4 1/4 1/4 1/4    0  1/3 1/3 1/3   1/4 1/4 1/4 1/4    0  1/3 1/3 1/3
  </emission>

  <!-- A contig may begin with a gene. With no transition to "end", it may stop anywhere. -->
  <start train="false">
    <to state="intergenic" p="0.9"/>
    <to state="start_forward" p="0.05"/>
    <to state="stop_reverse" p="0.05"/>
  </start>

  <!-- At least one letter lies between two genes, so each gene is one run of its label. -->
  <state name="intergenic" emit="intergenic">
    <to state="intergenic" p="1-gene"/>
    <to state="start_forward" p="gene/2"/>
    <to state="stop_reverse" p="gene/2"/>
  </state>

  <!-- One loop over codons would make the shortest genes the likeliest. Three in a row give
       lengths a realistic peak. -->
  <state name="start_forward" emit="start_forward" label="gene_forward">
    <to state="early_forward" p="1"/>
  </state>
  <state name="early_forward" emit="pair_forward" label="gene_forward">
    <to state="early_third_forward" p="1"/>
  </state>
  <state name="early_third_forward" emit="third_forward" label="gene_forward">
    <to state="early_forward" p="1-advance"/>
    <to state="middle_forward" p="advance"/>
  </state>
  <state name="middle_forward" emit="pair_forward" label="gene_forward">
    <to state="middle_third_forward" p="1"/>
  </state>
  <state name="middle_third_forward" emit="third_forward" label="gene_forward">
    <to state="middle_forward" p="1-advance"/>
    <to state="late_forward" p="advance"/>
  </state>
  <state name="late_forward" emit="pair_forward" label="gene_forward">
    <to state="late_third_forward" p="1"/>
  </state>
  <state name="late_third_forward" emit="third_forward" label="gene_forward">
    <to state="late_forward" p="1-advance"/>
    <to state="stop_forward" p="advance"/>
  </state>
  <state name="stop_forward" emit="stop_forward" label="gene_forward">
    <to state="intergenic" p="1"/>
  </state>

  <state name="stop_reverse" emit="stop_reverse" label="gene_reverse">
    <to state="early_reverse" p="1"/>
  </state>
  <state name="early_reverse" emit="pair_reverse" label="gene_reverse">
    <to state="early_third_reverse" p="1"/>
  </state>
  <state name="early_third_reverse" emit="third_reverse" label="gene_reverse">
    <to state="early_reverse" p="1-advance"/>
    <to state="middle_reverse" p="advance"/>
  </state>
  <state name="middle_reverse" emit="pair_reverse" label="gene_reverse">
    <to state="middle_third_reverse" p="1"/>
  </state>
  <state name="middle_third_reverse" emit="third_reverse" label="gene_reverse">
    <to state="middle_reverse" p="1-advance"/>
    <to state="late_reverse" p="advance"/>
  </state>
  <state name="late_reverse" emit="pair_reverse" label="gene_reverse">
    <to state="late_third_reverse" p="1"/>
  </state>
  <state name="late_third_reverse" emit="third_reverse" label="gene_reverse">
    <to state="late_reverse" p="1-advance"/>
    <to state="start_reverse" p="advance"/>
  </state>
  <state name="start_reverse" emit="start_reverse" label="gene_reverse">
    <to state="intergenic" p="1"/>
  </state>
</hmm>
