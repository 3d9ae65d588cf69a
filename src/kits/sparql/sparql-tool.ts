import { z } from 'zod';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, isSchema, NAMES, OBJECT, type Rule, TEXT } from '../../base/option-rules.ts';
import { defineTool, type Tool, type ToolOptions } from '../agents/tools/tool.ts';
import { bind, confine } from './bind.ts';
import { isIri } from './iri.ts';
import { type GraphStrategy, graphsFor, STRATEGY } from './named-graphs.ts';
import { parametersOf } from './parameters.ts';
import { readResults, type SparqlResult } from './results.ts';
import type { SparqlSource } from './source.ts';
import { stringify } from './stringify.ts';
import { GENERATED, type ReadQuery } from './syntax.ts';
import { compileTemplate } from './template.ts';
import { TERM_TYPES, type TermType, XSD } from './term-type.ts';
import { toTerm, variable } from './terms.ts';

/** The arguments that a SPARQL tool has beside its parameters. */
interface Paging<Key extends string = string> {
  limit?: number;
  sortBy?: Key;
  direction?: 'asc' | 'desc';
}

interface QueryOptions<Input, Args, Key> {
  source: SparqlSource;
  graphs: GraphStrategy;
  /** A SELECT or an ASK. `$name` is a parameter, and a part in `[[ ]]` counts only when its parameters are given. */
  query: string;
  /** A `z.object()` with a key for each parameter. */
  input?: z.ZodType<Input, Args>;
  /** For the parameters whose schema does not say what RDF term they are. */
  terms?: { [Name in keyof NoInfer<Input>]?: TermType };
  prefixes?: Record<string, string>;
  /** The selected variables that a caller may sort by. */
  sort?: readonly Key[];
  /** The most rows that a call gives: 100 unless set. */
  maxRows?: number;
  /** The largest reply that is read: 1 MiB unless set. */
  maxBytes?: number;
}

export interface SparqlToolOptions<Input = unknown, Args = Input, Key extends string = string>
  extends QueryOptions<Input, Args, Key>,
    Omit<ToolOptions<NoInfer<Input & Paging<Key>>, SparqlResult>, 'input' | 'output' | 'execute' | 'defaults'> {}

const RULES: Record<keyof QueryOptions<unknown, unknown, string>, Rule> = {
  source: [(source) => typeof (source as SparqlSource)?.query === 'function', 'embeddedSparql() or sparqlEndpoint()'],
  graphs: STRATEGY,
  query: TEXT,
  input: [(input) => isSchema(input) && input instanceof z.ZodObject, 'a z.object()'],
  terms: TERM_TYPES,
  prefixes: [(all) => OBJECT[0](all) && Object.values(all as object).every(isIri), 'an object of absolute IRIs'],
  sort: NAMES,
  maxRows: COUNT,
  maxBytes: COUNT,
};

const PREFIXES = {
  rdf: 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  rdfs: 'http://www.w3.org/2000/01/rdf-schema#',
  xsd: XSD,
};

/**
 * A tool that runs one query template on the graphs that the run's context allows.
 *
 * @throws `INVALID_CONFIGURATION` for a template that does not parse, does not fit `input`, or could read other graphs.
 * @example
 * const people = sparqlTool({
 *   name: 'people',
 *   description: 'Lists people.',
 *   source,
 *   graphs: 'tenant',
 *   input: z.object({ name: z.string().optional() }),
 *   query: 'SELECT ?name { ?person rdfs:label ?name [[ FILTER(CONTAINS(?name, $name)) ]] }',
 * });
 */
export function sparqlTool<Input = unknown, Args = unknown, const Key extends string = never>(
  options: SparqlToolOptions<Input, Args, Key>,
): Tool<Args & Paging<Key>, SparqlResult> {
  const entries = Object.entries(options ?? {});
  const own = Object.fromEntries(entries.filter(([key]) => Object.hasOwn(RULES, key)));
  const others = Object.fromEntries(entries.filter(([key]) => !Object.hasOwn(RULES, key)));
  const owner = `Tool "${options?.name}"`;
  checkOptions(owner, own, RULES, ['source', 'graphs', 'query']);
  const { name, description, source, query, terms = {}, sort = [], maxRows = 100, maxBytes = 1 << 20 } = options;
  const input = (options.input ?? z.object({})) as z.ZodObject;

  const parameters = parametersOf(input, terms);
  const refuse = (problem: string): PerdureError => new PerdureError('INVALID_CONFIGURATION', `${owner}: ${problem}`);
  for (const key of ['limit', 'sortBy', 'direction'])
    if (parameters.has(key)) throw refuse(`"${key}" is the tool's own argument. Give the parameter another name.`);
  for (const key of Object.keys(terms))
    if (!parameters.has(key)) throw refuse(`"${key}" is in "terms" and not in "input".`);
  const parse = compileTemplate({ name, query, prefixes: { ...PREFIXES, ...options.prefixes }, parameters, sort });
  const asks = parse(() => true).subType === 'ask';

  const execute: ToolOptions['execute'] = async (parsed, { context, signal }) => {
    const args = parsed as Record<string, unknown> & Paging;
    const graphs = await graphsFor(options.graphs, context);
    const bound = bind(
      parse((key) => (args[key] ?? undefined) !== undefined),
      (key) => {
        const { list, type } = parameters.get(key) ?? {};
        return (list ? (args[key] as unknown[]) : [args[key]]).map((value) => toTerm(key, value, type));
      },
    );
    const { limit = maxRows, direction } = args;
    // A loose `input` lets any `sortBy` through when there is no `sort`.
    const sortBy = sort.find((key) => key === args.sortBy);
    const text = stringify(page(confine(bound, graphs), { sortBy, direction }, limit));
    return readResults(await source.query({ text, graphs, maxBytes, signal }), limit);
  };
  const all = asks ? input : input.safeExtend(pagingShape(sort, maxRows));
  return defineTool({ ...others, name, description, input: all, execute }, undefined) as Tool<unknown, SparqlResult>;
}

function pagingShape(sort: readonly string[], maxRows: number): z.ZodRawShape {
  const limit = z.int().min(1).max(maxRows).optional().describe('The most rows to give.');
  if (sort.length === 0) return { limit };
  return { limit, sortBy: z.enum(sort).optional(), direction: z.enum(['asc', 'desc']).optional() };
}

/** Asks for one row more than the limit, which tells whether there are more. */
function page(query: ReadQuery, { sortBy, direction }: Paging, limit: number): ReadQuery {
  if (query.subType === 'ask') return query;
  const modifier = { ...GENERATED, type: 'solutionModifier' } as const;
  const { order, limitOffset } = query.solutionModifiers;
  const first = sortBy ? [{ ...GENERATED, expression: variable(sortBy), descending: direction === 'desc' }] : [];
  const orderDefs = [...first, ...(order?.orderDefs ?? [])];
  const most = Math.min(limitOffset?.limit ?? Number.POSITIVE_INFINITY, limit + 1);
  return {
    ...query,
    solutionModifiers: {
      ...query.solutionModifiers,
      order: orderDefs.length > 0 ? { ...modifier, subType: 'order', orderDefs } : undefined,
      limitOffset: { ...modifier, subType: 'limitOffset', limit: most, offset: limitOffset?.offset },
    },
  };
}
