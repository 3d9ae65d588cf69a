/**
 * Marks the objects that this package makes. The symbol is a registered one, because a graph's file and the worker
 * that loads it may each have their own copy of the package. No data can carry it.
 */
export const KIND: unique symbol = Symbol.for('perdure.kind');

export function hasKind(value: unknown, kind: string): boolean {
  return typeof value === 'object' && value !== null && KIND in value && value[KIND] === kind;
}
