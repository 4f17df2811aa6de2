<hmm name="bacterial_genes" version="1">
  <description>Protein-coding genes on both strands of a bacterial genome. It trains itself.</description>
  <alphabet preset="dna"/>

  <parameter name="gene" value="0.005" pseudocount="1"/>
  <parameter name="advance" value="0.01" pseudocount="1"/>

  <!-- order="2" gives one distribution for each pair of letters before. -->
  <emission name="intergenic" order="2" pseudocount="1">uniform</emission>

  <!-- x="3" reads a codon at a time. Words that are not listed stay impossible. -->
  <emission name="start_forward" x="3" pseudocount="1">ATG=0.8 GTG=0.15 TTG=0.05</emission>
  <emission name="stop_forward" x="3" pseudocount="1">TAA=1/3 TAG=1/3 TGA=1/3</emission>

  <!-- All that the model knows at first is that a gene holds no stop codon. Long open reading
       frames are rare by chance, and that is enough for training to find the codon usage. -->
  <emission name="codon_forward" x="3" pseudocount="1">
    AAA=1/61 AAC=1/61 AAG=1/61 AAT=1/61 ACA=1/61 ACC=1/61 ACG=1/61 ACT=1/61
    AGA=1/61 AGC=1/61 AGG=1/61 AGT=1/61 ATA=1/61 ATC=1/61 ATG=1/61 ATT=1/61
    CAA=1/61 CAC=1/61 CAG=1/61 CAT=1/61 CCA=1/61 CCC=1/61 CCG=1/61 CCT=1/61
    CGA=1/61 CGC=1/61 CGG=1/61 CGT=1/61 CTA=1/61 CTC=1/61 CTG=1/61 CTT=1/61
    GAA=1/61 GAC=1/61 GAG=1/61 GAT=1/61 GCA=1/61 GCC=1/61 GCG=1/61 GCT=1/61
    GGA=1/61 GGC=1/61 GGG=1/61 GGT=1/61 GTA=1/61 GTC=1/61 GTG=1/61 GTT=1/61
    TAA=0    TAC=1/61 TAG=0    TAT=1/61 TCA=1/61 TCC=1/61 TCG=1/61 TCT=1/61
    TGA=0    TGC=1/61 TGG=1/61 TGT=1/61 TTA=1/61 TTC=1/61 TTG=1/61 TTT=1/61
  </emission>

  <!-- A gene on the reverse strand is read from its stop codon on, in reverse complement. -->
  <emission name="stop_reverse" x="3" pseudocount="1">TTA=1/3 CTA=1/3 TCA=1/3</emission>
  <emission name="start_reverse" x="3" pseudocount="1">CAT=0.8 CAC=0.15 CAA=0.05</emission>
  <emission name="codon_reverse" x="3" pseudocount="1">
    AAA=1/61 AAC=1/61 AAG=1/61 AAT=1/61 ACA=1/61 ACC=1/61 ACG=1/61 ACT=1/61
    AGA=1/61 AGC=1/61 AGG=1/61 AGT=1/61 ATA=1/61 ATC=1/61 ATG=1/61 ATT=1/61
    CAA=1/61 CAC=1/61 CAG=1/61 CAT=1/61 CCA=1/61 CCC=1/61 CCG=1/61 CCT=1/61
    CGA=1/61 CGC=1/61 CGG=1/61 CGT=1/61 CTA=0    CTC=1/61 CTG=1/61 CTT=1/61
    GAA=1/61 GAC=1/61 GAG=1/61 GAT=1/61 GCA=1/61 GCC=1/61 GCG=1/61 GCT=1/61
    GGA=1/61 GGC=1/61 GGG=1/61 GGT=1/61 GTA=1/61 GTC=1/61 GTG=1/61 GTT=1/61
    TAA=1/61 TAC=1/61 TAG=1/61 TAT=1/61 TCA=0    TCC=1/61 TCG=1/61 TCT=1/61
    TGA=1/61 TGC=1/61 TGG=1/61 TGT=1/61 TTA=0    TTC=1/61 TTG=1/61 TTT=1/61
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

  <!-- One looping state would make the shortest genes the likeliest. Three in a row give
       lengths a realistic peak. -->
  <state name="start_forward" emit="start_forward" label="gene_forward">
    <to state="early_forward" p="1"/>
  </state>
  <state name="early_forward" emit="codon_forward" label="gene_forward">
    <to state="early_forward" p="1-advance"/>
    <to state="middle_forward" p="advance"/>
  </state>
  <state name="middle_forward" emit="codon_forward" label="gene_forward">
    <to state="middle_forward" p="1-advance"/>
    <to state="late_forward" p="advance"/>
  </state>
  <state name="late_forward" emit="codon_forward" label="gene_forward">
    <to state="late_forward" p="1-advance"/>
    <to state="stop_forward" p="advance"/>
  </state>
  <state name="stop_forward" emit="stop_forward" label="gene_forward">
    <to state="intergenic" p="1"/>
  </state>

  <state name="stop_reverse" emit="stop_reverse" label="gene_reverse">
    <to state="early_reverse" p="1"/>
  </state>
  <state name="early_reverse" emit="codon_reverse" label="gene_reverse">
    <to state="early_reverse" p="1-advance"/>
    <to state="middle_reverse" p="advance"/>
  </state>
  <state name="middle_reverse" emit="codon_reverse" label="gene_reverse">
    <to state="middle_reverse" p="1-advance"/>
    <to state="late_reverse" p="advance"/>
  </state>
  <state name="late_reverse" emit="codon_reverse" label="gene_reverse">
    <to state="late_reverse" p="1-advance"/>
    <to state="start_reverse" p="advance"/>
  </state>
  <state name="start_reverse" emit="start_reverse" label="gene_reverse">
    <to state="intergenic" p="1"/>
  </state>
</hmm>
