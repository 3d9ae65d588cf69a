type Word = 'millisecond' | 'second' | 'minute' | 'hour' | 'day' | 'week';
type Unit = 'ms' | 's' | 'm' | 'h' | 'd' | 'w' | Word | `${Word}s`;

/** Milliseconds, or text such as `'500ms'`, `'2m'` or `'3 days'`. */
export type Duration = number | `${number}${Unit}` | `${number} ${Unit}`;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|seconds?)$/, 1000],
  [/^(m|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** Whole milliseconds, or `NaN` for what is not a duration. */
export function toMilliseconds(duration: unknown): number {
  if (typeof duration === 'number')
    return Number.isFinite(duration) && duration >= 0 ? Math.ceil(duration) : Number.NaN;
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(String(duration).toLowerCase()) ?? [];
  return Math.ceil(Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN));
}
