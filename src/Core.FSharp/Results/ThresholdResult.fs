namespace PopFun.Core

/// The value of a parameter at which the population breaks even.
type ThresholdResult = {
    Parameter: string
    /// Where the growth rate changes sign, or the fate from the start changes.
    Threshold: Estimate
    /// Whether the population grows, or lasts, at larger values, rather than at smaller ones.
    GrowsAbove: bool
    /// Whether it is where the path from the start ceases to last, rather than where a key passes a level.
    IsFromStart: bool
    Warnings: Warning list
}
