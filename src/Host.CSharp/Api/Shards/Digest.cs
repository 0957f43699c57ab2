using System.IO.Hashing;
using System.Text;

namespace PopFun;

/// <summary>A short text that stands for all that was added to it, by which the shards of one run know each other.</summary>
public sealed class Digest
{
    private readonly XxHash128 hash = new();

    /// <summary>Adds some bytes, and gives this digest back.</summary>
    public Digest Add(ReadOnlySpan<byte> bytes)
    {
        hash.Append(bytes);
        return this;
    }

    /// <summary>Adds a line of text.</summary>
    public Digest Add(string text) => Add(Encoding.UTF8.GetBytes($"{text}\n"));

    /// <summary>Adds the rest of a stream, and gives in its place one that still has those bytes to read. A pipe is copied to a temporary file.</summary>
    public Stream Passing(Stream stream)
    {
        if (!stream.CanSeek)
        {
            using var pipe = stream;
            stream = Files.Spool(pipe);
        }
        // A device has no length, and may have no end.
        if (stream.Position is var start && start < stream.Length)
        {
            hash.Append(stream);
            stream.Position = start;
        }
        return stream;
    }

    /// <summary>32 hexadecimal digits.</summary>
    public override string ToString() => Convert.ToHexStringLower(hash.GetCurrentHash());
}
