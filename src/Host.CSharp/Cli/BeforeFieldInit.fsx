// Copies F# assemblies to a folder, marking each class that has no static constructor as `beforefieldinit`.
// C# does so itself, and for such a class the mark changes no behaviour. Without it, ReadyToRun leaves
// every generic method of the class to be compiled at start-up.
// Usage: dotnet fsi BeforeFieldInit.fsx FOLDER ASSEMBLY...
open System
open System.IO
open System.Reflection
open System.Reflection.Metadata
open System.Reflection.Metadata.Ecma335
open System.Reflection.PortableExecutable

let marked (bytes: byte[]) : byte[] =
    use image = new PEReader(new MemoryStream(Array.copy bytes))
    let metadata = image.GetMetadataReader()
    let table = image.PEHeaders.MetadataStartOffset + metadata.GetTableMetadataOffset TableIndex.TypeDef
    let isStaticConstructor (handle: MethodDefinitionHandle) =
        metadata.GetString(metadata.GetMethodDefinition(handle).Name) = ".cctor"
    for row, handle in Seq.indexed metadata.TypeDefinitions do
        let definition = metadata.GetTypeDefinition handle
        if not (definition.BaseType.IsNil || Seq.exists isStaticConstructor (definition.GetMethods())) then
            // The flags are the first column of a row (ECMA-335, II.22.37).
            let flags = int (definition.Attributes ||| TypeAttributes.BeforeFieldInit)
            BitConverter.GetBytes(flags).CopyTo(bytes, table + row * metadata.GetTableRowSize TableIndex.TypeDef)
    bytes

let folder = Directory.CreateDirectory(fsi.CommandLineArgs[1]).FullName

for path in fsi.CommandLineArgs[2..] do
    File.WriteAllBytes(Path.Join(folder, Path.GetFileName path), marked (File.ReadAllBytes path))
