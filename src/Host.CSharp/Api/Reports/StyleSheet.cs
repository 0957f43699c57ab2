namespace PopFun.Reports;

/// <summary>How a report looks on a screen and on paper.</summary>
internal static class StyleSheet
{
    public const string Text = """
        body { margin: 0; background: #fff; color: #222; font: 16px/1.5 system-ui, Helvetica, Arial, sans-serif; }
        main { max-width: 760px; margin: 0 auto; padding: 2rem 1rem 4rem; overflow-wrap: break-word; }
        h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 .3rem; }
        h2 { font-size: 1.25rem; margin: 2.4rem 0 .7rem; padding-bottom: .2rem; border-bottom: 1px solid #ccc; }
        p, ul { margin: .7rem 0; }
        .verdict { font-size: 1.2rem; margin: 1.2rem 0; padding: .7rem 1rem; border-left: 5px solid #0072b2; background: #eef6fb; }
        .risk { font-size: 1.1rem; margin: 1.2rem 0; padding: .7rem 1rem; border-left: 5px solid #767676; background: #f4f4f4; }
        .caution { padding: .5rem 1rem; border-left: 5px solid #d55e00; background: #fdf3ec; }
        .aside, figcaption { color: #555; font-size: .9rem; }
        figure { margin: 1.4rem 0; }
        svg { display: block; width: 100%; height: auto; }
        .table { margin: 1rem 0; overflow-x: auto; }
        table { width: 100%; border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums; }
        caption { text-align: left; font-weight: 600; padding-bottom: .2rem; }
        th, td { padding: .25rem .9rem .25rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e6e6; }
        thead th { color: #555; font-weight: 600; border-bottom-color: #767676; }
        tbody th { font-weight: 400; }
        .numbers td { white-space: nowrap; }
        .matrix table { width: auto; min-width: 50%; font-size: .82rem; }
        .matrix td, .matrix thead th + th { text-align: right; padding: .15rem 0 .15rem 1rem; }
        .matrix th { padding-block: .15rem; color: #555; }
        .matrix tbody th { white-space: nowrap; }
        @page { margin: 18mm; }
        @media print {
          body { font-size: 10.5pt; }
          main { max-width: none; padding: 0; }
          h2, caption { break-after: avoid; }
          figure, .table, .verdict { break-inside: avoid; }
          .table { overflow: visible; }
          .matrix td { overflow-wrap: anywhere; }
        }
        """;
}
