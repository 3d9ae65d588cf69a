import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createJiti } from 'jiti';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll, suggest } from '../../../base/errors/suggest.ts';
import { withSubgraphs } from '../../../graph/definition.ts';
import { definitionOf, type Graph, isGraph } from '../../../graph/graph.ts';
import { readTextFile } from '../input/read-text.ts';
import { reserveStdout } from '../output/streams.ts';

/** The compiled graphs that some TypeScript or JavaScript files export, each once. Every file must export one. */
export async function loadGraphs(files: readonly string[]): Promise<Graph[]> {
  reserveStdout();
  const graphs = new Set<Graph>();
  for (const file of files) {
    const found = graphsIn(await importFile(file));
    if (found.length === 0) {
      throw new PerdureError(
        'USAGE',
        `${file} exports no compiled graph. Write: export const graph = new StateGraph(…)….compile();`,
      );
    }
    for (const graph of found) graphs.add(graph);
  }
  return [...graphs];
}

/** The graph with that name, or else the only one that is no other's subgraph. */
export function chooseGraph(graphs: readonly Graph[], file: string, name: string | undefined): Graph {
  if (name !== undefined) {
    const named = graphs.find((graph) => graph.name === name);
    if (named) return named;
    throw new PerdureError('USAGE', `${file} exports no graph named "${name}". ${suggest(name, namesOf(graphs))}`);
  }
  const inner = new Set(graphs.flatMap((graph) => withSubgraphs([definitionOf(graph)]).slice(1)));
  const roots = graphs.filter((graph) => !inner.has(definitionOf(graph)));
  if (roots[0] && roots.length === 1) return roots[0];
  throw new PerdureError(
    'USAGE',
    `${file} exports several graphs. Choose one with --graph: ${quoteAll(namesOf(roots))}.`,
  );
}

function namesOf(graphs: readonly Graph[]): string[] {
  return graphs.map(({ name }) => name);
}

/** @param virtualModules What these names import, whether or not the file's folder has them. */
export async function importFile(file: string, virtualModules?: Record<string, unknown>): Promise<unknown> {
  const filename = resolve(file);
  const source = await readTextFile(file);
  const jiti = createJiti(filename, { interopDefault: true, tsconfigPaths: true, virtualModules });
  try {
    // jiti reads only UTF-8, but only a file that it reads itself is loaded once when others import it too.
    const isUtf16 = readFileSync(filename).includes(0) && !source.includes('\0');
    // jiti recognizes only lower-case extensions.
    const known = filename.replace(/\.\w+$/, (extension) => extension.toLowerCase());
    if (!isUtf16 && known === filename) return await jiti.import(filename);
    return await jiti.evalModule(source, { filename: known, async: true });
  } catch (cause) {
    const message = messageOf(cause).replace(/\nRequire stack:\n- (.*)[\s\S]*/, ', which $1 imports. Is it installed?');
    throw new PerdureError('INVALID_GRAPH', `${file} did not load: ${message}`, { cause });
  }
}

/** A CommonJS file's exports arrive as `default`, and a list of graphs is as good as its items. */
function graphsIn(exported: unknown): Graph[] {
  const valuesOf = (container: unknown): unknown[] =>
    container && typeof container === 'object' ? Object.values(container) : [];
  const inDefault = valuesOf((exported as { default?: unknown } | undefined)?.default);
  return [exported, ...valuesOf(exported), ...inDefault].flat().filter(isGraph);
}
