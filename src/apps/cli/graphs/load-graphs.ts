import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createJiti } from 'jiti';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll, suggest } from '../../../base/errors/suggest.ts';
import { isSignal, type Signal } from '../../../graph/context/durable.ts';
import { withSubgraphs } from '../../../graph/definition.ts';
import { definitionOf, type Graph, isGraph } from '../../../graph/graph.ts';
import { readTextFile } from '../input/read-text.ts';
import { reserveStdout } from '../output/streams.ts';

/** The compiled graphs and the signals that some TypeScript or JavaScript files export, each once. */
export async function loadExports(files: readonly string[]): Promise<{ graphs: Graph[]; signals: Signal[] }> {
  const all = new Set<unknown>();
  let withoutGraph: string | undefined;
  for (const file of files) {
    const exported = await exportsOf(file);
    if (!exported.some(isGraph)) {
      if (!exported.some(isSignal)) throw noGraphIn(file);
      withoutGraph = file;
    }
    for (const one of exported) all.add(one);
  }
  const graphs = [...all].filter(isGraph);
  if (withoutGraph !== undefined && graphs.length === 0) throw noGraphIn(withoutGraph);
  return { graphs, signals: [...all].filter(isSignal) };
}

export async function loadGraphs(files: readonly string[]): Promise<Graph[]> {
  return (await loadExports(files)).graphs;
}

export async function loadSignal(file: string, name: string): Promise<Signal> {
  const signals = (await exportsOf(file)).filter(isSignal);
  const named = signals.find((signal) => signal.name === name);
  if (named) return named;
  throw new PerdureError('USAGE', `${file} exports no signal named "${name}". ${suggest(name, namesOf(signals))}`);
}

function noGraphIn(file: string): PerdureError {
  const way = 'Write: export const graph = new StateGraph(…)….compile();';
  return new PerdureError('USAGE', `${file} exports no compiled graph. ${way}`);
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

function namesOf(named: readonly (Graph | Signal)[]): string[] {
  return [...new Set(named.map(({ name }) => name))];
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

/** A CommonJS file's exports arrive as `default`, and a list is as good as its items. */
async function exportsOf(file: string): Promise<unknown[]> {
  reserveStdout();
  const exported = await importFile(file);
  const valuesOf = (container: unknown): unknown[] =>
    container && typeof container === 'object' ? Object.values(container) : [];
  const inDefault = valuesOf((exported as { default?: unknown } | undefined)?.default);
  return [exported, ...valuesOf(exported), ...inDefault].flat();
}
