import type { Parser } from '@traqula/parser-sparql-1-1';

export type ParsedQuery = ReturnType<Parser['parse']>;
export type ReadQuery = Extract<ParsedQuery, { subType: 'select' | 'ask' }>;

/** An object of a parsed query, or a term. */
export type SyntaxNode = Record<string, unknown>;

/** The place of a node that is written out from its fields, and not copied from the source. */
export const GENERATED = { loc: { sourceLocationType: 'autoGenerate' } } as const;

/**
 * Every object in a parsed query, with the key that it is under and the object that has that key. In a row of VALUES the
 * key is the variable with its "?", so that `?name` is not taken for the name of a graph.
 */
export function* nodesIn(
  value: unknown,
  key = '',
  parent: SyntaxNode = {},
): Generator<{ node: SyntaxNode; key: string; parent: SyntaxNode }> {
  if (Array.isArray(value)) {
    for (const item of value) yield* nodesIn(item, key, parent);
  } else if (typeof value === 'object' && value !== null) {
    const node = value as SyntaxNode;
    const isRow = key === 'values' && parent.subType === 'values';
    if (!isRow) yield { node, key, parent };
    for (const [name, child] of Object.entries(node)) yield* nodesIn(child, isRow ? `?${name}` : name, node);
  }
}
