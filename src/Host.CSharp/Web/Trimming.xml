<linker>
  <!-- Only the F# compiler reads these, and they are a fifth of the site. -->
  <assembly fullname="PopFun.Core">
    <resource name="FSharpOptimizationCompressedData.PopFun.Core" action="remove" />
    <resource name="FSharpOptimizationCompressedDataB.PopFun.Core" action="remove" />
    <resource name="FSharpSignatureCompressedData.PopFun.Core" action="remove" />
    <resource name="FSharpSignatureCompressedDataB.PopFun.Core" action="remove" />
  </assembly>
</linker>
