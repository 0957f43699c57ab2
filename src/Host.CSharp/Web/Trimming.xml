<linker>
  <!-- Only the F# compiler reads these, and they are a fifth of the site. -->
  <assembly fullname="PopFun.Core">
    <resource name="FSharpOptimizationCompressedData.PopFun.Core" action="remove" />
    <resource name="FSharpOptimizationCompressedDataB.PopFun.Core" action="remove" />
    <resource name="FSharpSignatureCompressedData.PopFun.Core" action="remove" />
    <resource name="FSharpSignatureCompressedDataB.PopFun.Core" action="remove" />
  </assembly>
  <!-- No XML is fetched from an address, so the page needs no HTTP client. -->
  <assembly fullname="System.Private.Xml">
    <type fullname="System.Xml.XmlDownloadManager">
      <method signature="System.IO.Stream GetStream(System.Uri,System.Net.ICredentials,System.Net.IWebProxy)" body="remove" />
      <method signature="System.Threading.Tasks.Task`1&lt;System.IO.Stream&gt; GetStreamAsync(System.Uri,System.Net.ICredentials,System.Net.IWebProxy)" body="remove" />
    </type>
  </assembly>
</linker>
