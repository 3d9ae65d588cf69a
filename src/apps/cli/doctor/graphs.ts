import { catalogue } from '../../../core/fit/catalogue.ts';
import { definitionOf, type Graph } from '../../../graph/graph.ts';
import { ok, type Verdict } from './finding.ts';

/** Throws for graphs that one worker could not serve together. Their resources are not opened. */
export function checkServable(graphs: readonly Graph[]): Verdict {
  catalogue(graphs.map(definitionOf));
  return ok(graphs.map(({ name }) => name).join(', '));
}
