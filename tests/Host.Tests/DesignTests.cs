using System.Reflection;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.FSharp.Reflection;

namespace PopFun.Tests;

/// <summary>The rules of the architecture, checked by reflection.</summary>
public sealed class DesignTests
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;

    private static readonly Assembly CoreAssembly = typeof(Core.Model).Assembly;
    private static readonly string CoreFolder = Path.Join(Workspace.Root, "src", "Core.FSharp");

    private static IEnumerable<string> CoreFiles =>
        XDocument.Load(Path.Join(CoreFolder, "PopFun.Core.fsproj")).Descendants("Compile").Select(item => item.Attribute("Include")!.Value);

    private static IEnumerable<Type> CoreTypes => CoreAssembly.GetExportedTypes().Where(type => type.Name != "Tags");

    [Fact]
    public void NoFSharpTypeIsInTheCSharpApi()
    {
        static bool IsFSharp(Type type) =>
            type.Assembly == CoreAssembly || type.Assembly == typeof(FSharpType).Assembly
            || (type.HasElementType && IsFSharp(type.GetElementType()!)) || type.GenericTypeArguments.Any(IsFSharp);
        var types = typeof(Model).Assembly.GetExportedTypes().Where(type => type.Namespace != typeof(Interactive.Display).Namespace);
        var used = types.SelectMany(type => type.GetMembers(Declared).SelectMany(TypesIn).Concat(type.GetInterfaces()).Append(type.BaseType ?? type));
        Assert.Contains(typeof(Estimate), used);
        Assert.DoesNotContain(used, IsFSharp);
    }

    /// <summary>F# makes an anonymous record public wherever it is written.</summary>
    [Fact]
    public void TheCoreExportsNoAnonymousType() => Assert.DoesNotContain(CoreTypes, type => type.Name.Contains("AnonymousType"));

    [Fact]
    public void TheToolCallsOnlyTheCSharpApi()
    {
        var references = Assembly.LoadFrom(Workspace.Tool).GetReferencedAssemblies().Select(name => name.Name).ToList();
        Assert.Contains("PopFun", references);
        Assert.DoesNotContain(references, name => name is "PopFun.Core" or "FSharp.Core" or "MathNet.Numerics");
    }

    [Fact]
    public void TheCoreKnowsNoFileConsoleOrClock()
    {
        using var image = new System.Reflection.PortableExecutable.PEReader(File.OpenRead(CoreAssembly.Location));
        var metadata = System.Reflection.Metadata.PEReaderExtensions.GetMetadataReader(image);
        var used = metadata.TypeReferences.Select(handle => metadata.GetString(metadata.GetTypeReference(handle).Name));
        Assert.Empty(used.Intersect(["File", "FileStream", "Directory", "Console", "Stopwatch", "TimeProvider"]));
    }

    /// <summary>An F# file can use only those compiled before it, so each folder uses only those earlier in this list.</summary>
    [Fact]
    public void TheCoresFoldersAreCompiledInOrder()
    {
        string[] layers =
        [
            "Basics", "Numerics", "Expressions", "Systems", "Validation", "Formats", "Builders", "Views", "Descriptions",
            "Results", "Environments", "Solvers", "Quantities", "Analyses",
        ];
        var positions = CoreFiles.Select(file => Array.IndexOf(layers, file.Split('/')[0])).ToList();
        Assert.DoesNotContain(-1, positions);
        Assert.Equal(positions.Order(), positions);
    }

    [Fact]
    public void NoFolderOfTheCoreIsCrowded() => Assert.DoesNotContain(
        CoreFiles.Select(file => Path.ChangeExtension(file, null)).Distinct().CountBy(file => Path.GetDirectoryName(file)!), folder => folder.Value > 25);

    /// <summary>A problem names its setting, and each front door words it in its own terms.</summary>
    [Fact]
    public void TheCoreNamesNoCommandLineFlag() => Assert.Empty(
        from file in CoreFiles
        from line in File.ReadLines(Path.Join(CoreFolder, file))
        where Regex.IsMatch(line, @"(?<![\w-])--[a-z{]")
        select $"{file}: {line.Trim()}");

    [Theory]
    [InlineData(typeof(Verdict), typeof(Core.Verdict))]
    [InlineData(typeof(OptionKind), typeof(Core.OptionKind))]
    [InlineData(typeof(Regime), typeof(Core.Regime))]
    [InlineData(typeof(Quantity), typeof(Core.Target))]
    public void EachEnumListsItsUnionsCasesInOrder(Type enumeration, Type union) =>
        Assert.Equal(FSharpType.GetUnionCases(union, null).Select(each => each.Name), Enum.GetNames(enumeration).Except([nameof(Quantity.Other)]));

    private static IEnumerable<Type> TypesIn(MemberInfo member) => member switch
    {
        MethodBase method => method.GetParameters().Select(parameter => parameter.ParameterType).Append((method as MethodInfo)?.ReturnType ?? typeof(void)),
        FieldInfo field => [field.FieldType],
        _ => [],
    };
}
