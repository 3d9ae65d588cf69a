import { PerdureError } from '../../base/errors/perdure-error.ts';
import { FUNCTION, OBJECT, type Rule, TEXT } from '../../base/option-rules.ts';
import { isWellFormed } from '../../base/text.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { isIri } from './iri.ts';

/** Whose graph it is. `{ type }` is a tenant's graph for one type of data. */
export type GraphLevel = 'shared' | 'tenant' | 'user' | 'session' | { type: string };

const LEVELS = {
  tenant: ['tenant'],
  'tenant-and-shared': ['tenant', 'shared'],
  hierarchy: ['tenant', 'user', 'session'],
  session: ['session'],
} as const satisfies Record<string, readonly GraphLevel[]>;

/** Which named graphs a run may read. */
export type GraphStrategy =
  keyof typeof LEVELS | { types: readonly string[] } | ((context: RunContext) => Awaitable<readonly string[]>);

export const STRATEGY: Rule = [
  (value) => {
    if (!OBJECT[0](value)) return FUNCTION[0](value) || (typeof value === 'string' && Object.hasOwn(LEVELS, value));
    const { types } = value as { types?: unknown };
    return Array.isArray(types) && types.length > 0 && types.every(TEXT[0]);
  },
  '"tenant", "tenant-and-shared", "hierarchy", "session", { types } with one name or more, or a function',
];

/**
 * The IRI of a graph that the strategies read. Ids are percent-encoded, so two owners never have the same one.
 *
 * @throws `TENANT_REQUIRED`, or `FORBIDDEN` for another id that is missing.
 * @example
 * graphIri('user', { tenantId: 'acme', userId: 'ada' }); // urn:perdure:tenant:acme:user:ada
 */
export function graphIri(level: GraphLevel, context: RunContext = {}): string {
  if (level === 'shared') return 'urn:perdure:shared';
  const segment = (owner: 'tenant' | 'user' | 'session'): string => {
    const id = context[`${owner}Id`];
    if (typeof id === 'string' && id !== '') return `:${owner}:${encode(id)}`;
    const message = `This RDF graph belongs to a ${owner}, and the context has no "${owner}Id". Give it one.`;
    throw new PerdureError(owner === 'tenant' ? 'TENANT_REQUIRED' : 'FORBIDDEN', message);
  };
  const tenant = `urn:perdure${segment('tenant')}`;
  if (level === 'tenant') return tenant;
  if (level === 'user') return tenant + segment('user');
  if (level === 'session') return tenant + (context.userId === undefined ? '' : segment('user')) + segment('session');
  if (TEXT[0](level?.type)) return `${tenant}:type:${encode(level.type)}`;
  throw new PerdureError('INVALID_INPUT', 'graphIri() takes "shared", "tenant", "user", "session" or { type }.');
}

function encode(id: string): string {
  if (isWellFormed(id)) return encodeURIComponent(id);
  throw new PerdureError('INVALID_INPUT', `${JSON.stringify(id)} has half a character, so it cannot name a graph.`);
}

/** Never empty: to a store, a query with no dataset means its own default, which may be all that it holds. */
export async function graphsFor(strategy: GraphStrategy, context: RunContext): Promise<string[]> {
  if (typeof strategy === 'string') return LEVELS[strategy].map((level) => graphIri(level, context));
  const graphs: unknown =
    typeof strategy === 'function'
      ? await strategy(context)
      : strategy.types.map((type) => graphIri({ type }, context));
  if (!Array.isArray(graphs) || !graphs.every(isIri))
    throw new PerdureError('INVALID_CONFIGURATION', 'The "graphs" function must give a list of absolute IRIs.');
  if (graphs.length === 0)
    throw new PerdureError('FORBIDDEN', 'The "graphs" function gives this run no graph to read.');
  return [...new Set(graphs)];
}
