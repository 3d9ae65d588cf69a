import { createRequire } from 'node:module';
import type * as Sparql from 'sparqljs';
import { PerdureError } from '../errors/perdure-error.ts';

/** An object of a parsed query, or a term. */
export type SyntaxNode = Record<string, unknown>;

/** Loaded synchronously, so that a bad template fails where it is defined. */
function sparqljs(): typeof Sparql {
  try {
    return createRequire(import.meta.url)('sparqljs');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    const message = 'This needs the package "sparqljs". Run: npm install sparqljs';
    throw new PerdureError('INVALID_CONFIGURATION', message, { cause });
  }
}

export function parser(prefixes: Record<string, string>): Sparql.SparqlParser {
  return new (sparqljs().Parser)({ prefixes });
}

/** Every object in a parsed query, with the key that it is under and the object that has that key. */
export function* nodesIn(
  value: unknown,
  key = '',
  parent: SyntaxNode = {},
): Generator<{ node: SyntaxNode; key: string; parent: SyntaxNode }> {
  if (Array.isArray(value)) {
    for (const item of value) yield* nodesIn(item, key, parent);
  } else if (typeof value === 'object' && value !== null) {
    const node = value as SyntaxNode;
    yield { node, key, parent };
    for (const [name, child] of Object.entries(node)) if (name !== 'prefixes') yield* nodesIn(child, name, node);
  }
}

/** Writes a query out, mending it in place where the generator would write something else. */
export function stringify(query: Sparql.Query): string {
  for (const { node } of nodesIn(query)) {
    // It puts nothing between HAVING conditions, and no brackets around what is left of IN.
    if (Array.isArray(node.having))
      node.having = [node.having.reduce((a, b) => ({ type: 'operation', operator: '&&', args: [a, b] }))];
    if (node.operator === 'in' || node.operator === 'notin') {
      const args = node.args as SyntaxNode[];
      if (args[0]?.type === 'operation') args[0] = { type: 'operation', operator: 'coalesce', args: [args[0]] };
    }
  }
  // It would also indent after a U+2028 inside a literal.
  const text = new (sparqljs().Generator)({ indent: '' }).stringify({ ...query, prefixes: {} });
  // SPARQL 1.1 lets a server expand \u escapes before it parses, even after an escaped backslash. With the "u" itself
  // escaped, a literal is the same whichever a server does first.
  return text.replace(/(?<=\\)[uU]/g, (letter) => `\\U000000${letter.charCodeAt(0).toString(16)}`);
}
