<hmm name="bacterial_genes" version="1" gaps="10" bounds="true">
  <description>Protein-coding genes on both strands of a bacterial genome. It trains itself.</description>
  <alphabet preset="dna"/>

  <parameter name="gc" value="0.5" pseudocount="1"/>         <!-- a letter between genes is C or G -->
  <parameter name="gene" value="0.007" pseudocount="1"/>     <!-- a gene begins -->
  <parameter name="advance" value="0.007" pseudocount="1"/>  <!-- a loop over codons ends -->
  <parameter name="bound" value="0.5" pseudocount="1"/>      <!-- a gene has a ribosome binding site -->
  <parameter name="share_1" value="0.04" pseudocount="1"/>   <!-- it shares one letter with the next, -->
  <parameter name="share_4" value="0.08" min="0.01" max="0.5" pseudocount="1"/>  <!-- or four, -->
  <parameter name="facing" value="0.02" min="0.001" max="0.4" pseudocount="1"/>  <!-- or four with the other strand -->
  <parameter name="cut" value="0.0001" train="false"/>       <!-- the record ends -->

  <!-- Keep this plain: a richer model of what lies between genes swallows the unusual ones. -->
  <emission name="weak" train="false">A=1/2 T=1/2</emission>
  <emission name="strong" train="false">C=1/2 G=1/2</emission>

  <!-- x="3" reads a codon at a time. Words that are not listed stay impossible. -->
  <emission name="start_forward" x="3" pseudocount="1">ATG=0.8 GTG=0.15 TTG=0.05</emission>
  <emission name="stop_forward" x="3" pseudocount="1">TAA=1/3 TAG=1/3 TGA=1/3</emission>

  <!-- The genome's own codon usage. All that is known at first is that a gene holds no stop codon.
       Long open reading frames are rare by chance, and that is enough for training. -->
  <emission name="usual_forward" x="3" pseudocount="1">
    1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61
    1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61
    1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61   1/61 1/61 1/61 1/61
     0   1/61  0   1/61   1/61 1/61 1/61 1/61    0   1/61 1/61 1/61   1/61 1/61 1/61 1/61
  </emission>

  <!-- The first codons of a gene are richer in A and T, and so are genes from other species. These
       are the amino acids of an average protein, spelled with a lean to A and T. Without "fix",
       training would turn them into a second usual usage. -->
  <emission name="unusual_forward" x="3" pseudocount="1" fix="AAA AAT ATA ATT TAT TTA TTT">
    AAA=.041 AAC=.023 AAG=.032 AAT=.029 ACA=.015 ACC=.011 ACG=.011 ACT=.015
    AGA=.010 AGC=.009 AGG=.008 AGT=.012 ATA=.028 ATC=.022 ATG=.026 ATT=.028
    CAA=.021 CAC=.010 CAG=.016 CAT=.013 CCA=.010 CCC=.008 CCG=.008 CCT=.010
    CGA=.008 CGC=.006 CGG=.006 CGT=.008 CTA=.018 CTC=.014 CTG=.014 CTT=.018
    GAA=.037 GAC=.023 GAG=.028 GAT=.030 GCA=.018 GCC=.013 GCG=.013 GCT=.018
    GGA=.015 GGC=.012 GGG=.012 GGT=.015 GTA=.019 GTC=.015 GTG=.015 GTT=.019
             TAC=.016          TAT=.021 TCA=.012 TCC=.009 TCG=.009 TCT=.012
             TGC=.005 TGG=.009 TGT=.007 TTA=.023 TTC=.021 TTG=.018 TTT=.028
  </emission>

  <!-- Parts of the Shine-Dalgarno sequence, AAGGAGGTG. -->
  <emission name="site_forward" x="4" train="false">GGAG=0.35 GAGG=0.2 AGGA=0.3 AAGG=0.1 GGTG=0.05</emission>
  <emission name="n_forward" pseudocount="1">uniform</emission>
  <emission name="spacer_forward" x="3">
    <factor from="n_forward" take="0" at="0"/><factor from="n_forward" take="0" at="1"/><factor from="n_forward" take="0" at="2"/>
  </emission>

  <!-- Parts of codons, for genes that share letters. No stop codon begins with a "pair". -->
  <emission name="pair" x="2" pseudocount="1">
    AA=1/14 AC=1/14 AG=1/14 AT=1/14 CA=1/14 CC=1/14 CG=1/14 CT=1/14 GA=1/14 GC=1/14 GG=1/14 GT=1/14 TC=1/14 TT=1/14
  </emission>
  <emission name="a_forward"><factor from="start_forward" take="0" at="0"/></emission>
  <emission name="tg_forward" x="2"><factor from="start_forward" take="1 2" at="0 1"/></emission>
  <emission name="nna_forward" x="3">
    <factor from="pair" take="0 1" at="0 1"/><factor from="start_forward" take="0" at="2"/>
  </emission>
  <emission name="tga_forward" x="3">TGA=1</emission>
  <emission name="yt_forward" x="2" pseudocount="1">CT=0.5 TT=0.5</emission>

  <!-- The reverse strand has no values of its own. -->
  <emission name="start_reverse" x="3"><factor from="start_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="stop_reverse" x="3"><factor from="stop_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="usual_reverse" x="3"><factor from="usual_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="unusual_reverse" x="3"><factor from="unusual_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="site_reverse" x="4"><factor from="site_forward" take="0 1 2 3" at="3 2 1 0" complement="true"/></emission>
  <emission name="n_reverse"><factor from="n_forward" take="0" at="0" complement="true"/></emission>
  <emission name="spacer_reverse" x="3"><factor from="spacer_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="a_reverse"><factor from="start_reverse" take="2" at="0"/></emission>
  <emission name="tg_reverse" x="2"><factor from="start_reverse" take="0 1" at="0 1"/></emission>
  <emission name="nna_reverse" x="3"><factor from="nna_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="tga_reverse" x="3"><factor from="tga_forward" take="0 1 2" at="2 1 0" complement="true"/></emission>
  <emission name="yt_reverse" x="2"><factor from="yt_forward" take="0 1" at="1 0" complement="true"/></emission>

  <!-- A record may begin and end anywhere in a codon. These values and those of "end" are in
       balance, so that a record and its reverse complement give mirrored answers. -->
  <start train="false">
    <to state="intergenic" p="0.22"/>
    <to state="early_forward" p="0.13"/><to state="head_1_forward" p="0.13"/><to state="head_2_forward" p="0.13"/>
    <to state="late_reverse" p="0.13"/><to state="tail_1_reverse" p="0.13"/><to state="tail_2_reverse" p="0.13"/>
  </start>

  <!-- A silent state, so that genes may abut. -->
  <state name="intergenic">
    <to state="weak" p="(1-gene)*(1-gc)"/>
    <to state="strong" p="(1-gene)*gc"/>
    <to state="site_forward" p="gene*(1-cut)/2*bound"/>
    <to state="start_forward" p="gene*(1-cut)/2*(1-bound)"/>
    <to state="stop_reverse" p="gene*(1-cut)/2"/>
    <to state="end" p="gene*cut"/>
  </state>
  <state name="weak" emit="weak" label="intergenic"><to state="intergenic" p="1"/></state>
  <state name="strong" emit="strong" label="intergenic"><to state="intergenic" p="1"/></state>

  <!-- The forward strand. A binding site lies four or more letters before the start codon. -->
  <state name="site_forward" emit="site_forward" label="intergenic"><to state="spacer_forward" p="1"/></state>
  <state name="spacer_forward" emit="spacer_forward" label="intergenic"><to state="slack_forward" p="1"/></state>
  <state name="slack_forward" emit="n_forward" label="intergenic" train="false">
    <to state="slack_forward" p="3/4"/><to state="start_forward" p="1/4"/>
  </state>
  <!-- The label set "bounds" keeps apart genes that touch, and gives shared letters to both. -->
  <state name="start_forward" emit="a_forward" label="gene_forward">
    <label set="bounds">begin</label><to state="tg_forward" p="1"/>
  </state>
  <state name="tg_forward" emit="tg_forward" label="gene_forward">
    <label set="bounds">begin-1 .</label><to state="early_forward" p="1"/>
  </state>
  <!-- One loop over codons would make the shortest genes the likeliest. Two in a row give lengths
       a peak, and either may take nearly all of a gene. -->
  <state name="early_forward" emit="unusual_forward" label="gene_forward">
    <to state="early_forward" p="1-advance"/><to state="late_forward" p="advance"/>
  </state>
  <state name="late_forward" emit="usual_forward" label="gene_forward">
    <to state="late_forward" p="1-advance"/>
    <to state="stop_forward" p="advance*(1-share_4-facing-cut)"/>
    <to state="nna_forward" p="advance*share_4"/>
    <to state="tail_1_forward" p="advance*facing"/>
    <to state="end" p="advance*cut"/>
  </state>
  <!-- In TAATG, the last letter of a stop codon is the first of a start codon. -->
  <state name="stop_forward" emit="stop_forward" label="gene_forward">
    <label set="bounds">. . end</label><to state="intergenic" p="1-share_1"/><to state="tg_forward" p="share_1"/>
  </state>
  <!-- In ATGA they share two letters, and the genes four: NNA TGA is followed by NN. -->
  <state name="nna_forward" emit="nna_forward" label="gene_forward"><to state="tga_forward" p="1"/></state>
  <state name="tga_forward" emit="tga_forward" label="gene_forward">
    <label set="bounds">end+2 begin-2 .</label><to state="head_2_forward" p="1"/>
  </state>
  <state name="head_2_forward" emit="n_forward" label="gene_forward"><to state="head_1_forward" p="1"/></state>
  <state name="head_1_forward" emit="n_forward" label="gene_forward"><to state="early_forward" p="1"/></state>

  <!-- TTAA, CTAG and the like hold a stop codon of each strand: NNY TAR, and YTA RNN. -->
  <state name="tail_1_forward" emit="n_forward" label="gene_forward">
    <to state="tail_2_forward" p="1-cut/facing"/><to state="end" p="cut/facing"/>
  </state>
  <state name="tail_2_forward" emit="n_forward" label="gene_forward">
    <to state="yt_forward" p="1-cut/facing"/><to state="end" p="cut/facing"/>
  </state>
  <state name="yt_forward" emit="yt_forward" label="gene_forward">
    <label set="bounds">. end+2</label><to state="yt_reverse" p="1"/>
  </state>
  <state name="yt_reverse" emit="yt_reverse" label="gene_reverse">
    <label set="bounds">begin-2 .</label><to state="tail_2_reverse" p="1"/>
  </state>
  <state name="tail_2_reverse" emit="n_reverse" label="gene_reverse"><to state="tail_1_reverse" p="1"/></state>
  <state name="tail_1_reverse" emit="n_reverse" label="gene_reverse"><to state="late_reverse" p="1"/></state>

  <!-- The reverse strand has the same states, in the opposite order. -->
  <state name="stop_reverse" emit="stop_reverse" label="gene_reverse">
    <label set="bounds">begin . .</label><to state="late_reverse" p="1"/>
  </state>
  <state name="late_reverse" emit="usual_reverse" label="gene_reverse">
    <to state="late_reverse" p="1-advance"/><to state="early_reverse" p="advance"/>
  </state>
  <state name="early_reverse" emit="unusual_reverse" label="gene_reverse">
    <to state="early_reverse" p="1-advance"/>
    <to state="tg_reverse" p="advance*(1-share_4-cut)"/>
    <to state="head_1_reverse" p="advance*share_4"/>
    <to state="end" p="advance*cut"/>
  </state>
  <state name="head_1_reverse" emit="n_reverse" label="gene_reverse">
    <to state="head_2_reverse" p="1-cut/share_4"/><to state="end" p="cut/share_4"/>
  </state>
  <state name="head_2_reverse" emit="n_reverse" label="gene_reverse">
    <to state="tga_reverse" p="1-cut/share_4"/><to state="end" p="cut/share_4"/>
  </state>
  <state name="tga_reverse" emit="tga_reverse" label="gene_reverse">
    <label set="bounds">. end+2 begin-2</label><to state="nna_reverse" p="1"/>
  </state>
  <state name="nna_reverse" emit="nna_reverse" label="gene_reverse"><to state="late_reverse" p="1"/></state>
  <state name="tg_reverse" emit="tg_reverse" label="gene_reverse">
    <label set="bounds">. end+1</label><to state="start_reverse" p="1-share_1"/><to state="stop_reverse" p="share_1"/>
  </state>
  <state name="start_reverse" emit="a_reverse" label="gene_reverse">
    <label set="bounds">end</label><to state="intergenic" p="1-bound"/><to state="slack_reverse" p="bound"/>
  </state>
  <state name="slack_reverse" emit="n_reverse" label="intergenic" train="false">
    <to state="slack_reverse" p="3/4"/><to state="spacer_reverse" p="1/4"/>
  </state>
  <state name="spacer_reverse" emit="spacer_reverse" label="intergenic"><to state="site_reverse" p="1"/></state>
  <state name="site_reverse" emit="site_reverse" label="intergenic"><to state="intergenic" p="1"/></state>
</hmm>
