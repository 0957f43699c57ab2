using System.Net;
using System.Text;
using System.Xml;

namespace PopFun.Reports;

/// <summary>The body of a page. Every string that it is given is text, never markup.</summary>
internal sealed class Html
{
    private readonly StringBuilder body = new();
    private int figures;

    /// <summary>Without what XML forbids, and without the controls that break a line or turn its direction.</summary>
    public static string Printable(string text) => string.Concat(text.EnumerateRunes().Select(rune =>
        Rune.IsControl(rune) || rune.Value is (>= 0x202A and <= 0x202E) or (>= 0x2066 and <= 0x2069) || (rune.IsBmp && !XmlConvert.IsXmlChar((char)rune.Value))
            ? " "
            : rune.ToString()));

    /// <summary>One element of text, with a class from the style sheet. Null adds nothing.</summary>
    public void Add(string tag, string? text, string? style = null)
    {
        if (text is not null)
            body.Append(Element(tag, text, style)).Append('\n');
    }

    public void AddList(IEnumerable<string> items)
    {
        if (string.Concat(items.Select(item => Element("li", item))) is { Length: > 0 } list)
            body.Append("<ul>").Append(list).Append("</ul>\n");
    }

    /// <summary>The first cell of each row names it. A table without rows is left out.</summary>
    public void AddTable(string? caption, IReadOnlyList<string> headings, IEnumerable<IEnumerable<string>> rows, string? style = null)
    {
        var lines = string.Concat(rows.Select(row => $"<tr>{string.Concat(row.Select((cell, column) => Element(column == 0 ? "th" : "td", cell)))}</tr>\n"));
        if (lines.Length == 0)
            return;
        body.Append($"<div class=\"table {style}\"><table>").Append(caption is null ? "" : Element("caption", caption));
        if (headings.Count > 0)
            body.Append("<thead><tr>").AppendJoin("", headings.Select(heading => Element("th", heading))).Append("</tr></thead>");
        body.Append("<tbody>\n").Append(lines).Append("</tbody></table></div>\n");
    }

    public void AddFigure(Chart chart, string caption) => AddFigure(chart.ToSvg, caption);

    /// <summary>Several small charts as one figure.</summary>
    public void AddSheet(IReadOnlyList<Chart> charts, string title, string caption) => AddFigure(id => Chart.ToSheet($"{id}-", title, charts), caption);

    private void AddFigure(Func<string, string> svg, string caption)
    {
        figures++;
        body.Append("<figure>").Append(svg($"figure{figures}"))
            .Append("<figcaption>").Append(Element("b", $"Figure {figures}.")).Append(' ').Append(Encode(caption)).Append("</figcaption></figure>\n");
    }

    /// <summary>The whole document. Its policy has the browser refuse any script and any request.</summary>
    public string ToPage(string title) => $"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8"/>
        <meta name="viewport" content="width=device-width, initial-scale=1"/>
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'"/>
        {Element("title", title)}
        <style>
        {StyleSheet.Text}
        </style>
        </head>
        <body><main>
        {body}</main></body>
        </html>

        """;

    private static string Encode(string text) => WebUtility.HtmlEncode(Printable(text));

    private static string Element(string tag, string text, string? style = null) =>
        $"<{tag}{(style is null ? "" : $" class=\"{style}\"")}>{Encode(text)}</{tag}>";
}
