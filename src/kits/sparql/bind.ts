import { PerdureError } from '../../base/errors/perdure-error.ts';
import { nodesIn, type ReadQuery } from './syntax.ts';
import { parameterAt } from './template.ts';
import { namedNode, type Term } from './terms.ts';

/** Puts each parameter's terms in the place of its placeholder. A term that was put in is never looked at again. */
export function bind(query: ReadQuery, termsOf: (name: string) => Term[]): ReadQuery {
  const expand = (value: unknown): unknown[] => {
    const name = parameterAt(value);
    if (name !== undefined) return termsOf(name);
    if (Array.isArray(value)) return [value.flatMap(expand)];
    if (typeof value !== 'object' || value === null) return [value];
    // A row of VALUES becomes one for each term of a list.
    let copies = [Object.create(Object.getPrototypeOf(value))];
    for (const [key, child] of Object.entries(value)) {
      const choices = expand(child);
      copies = copies.flatMap((copy) =>
        choices.map((choice) => Object.assign(Object.create(Object.getPrototypeOf(value)), copy, { [key]: choice })),
      );
    }
    return copies;
  };
  return expand(query)[0] as ReadQuery;
}

/** Makes `graphs` the query's whole dataset. A graph outside them is refused here, whatever the store would do. */
export function confine(query: ReadQuery, graphs: readonly string[]): ReadQuery {
  for (const { node, key } of nodesIn(query)) {
    if (key === 'name' && node.subType === 'namedNode' && !graphs.includes(String(node.value)))
      throw new PerdureError('FORBIDDEN', `The graph <${node.value}> is not among those that this run may read.`);
  }
  const clauses = (['default', 'named'] as const).flatMap((clauseType) =>
    graphs.map((graph) => ({ clauseType, value: namedNode(graph) })),
  );
  return { ...query, datasets: { ...query.datasets, clauses } };
}
