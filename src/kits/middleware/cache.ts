import { channel } from 'node:diagnostics_channel';
import { type Duration, toMilliseconds } from '../../base/duration.ts';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, DURATION, FUNCTION, TEXT } from '../../base/option-rules.ts';
import type { Store } from '../../graph/context/store.ts';
import type { Middleware, NodeCall } from '../../graph/nodes/middleware.ts';
import {
  type CacheFilter,
  type CacheStats,
  countResults,
  dropResults,
  findResult,
  keepResult,
} from '../../platform/storage/store/results.ts';
import { insideOf } from '../../platform/storage/store/tenant-store.ts';
import { hashOf, packResult, unpackResult } from './cache-entry.ts';

export interface CacheOptions {
  /** How long a result is good for, one hour unless set. */
  ttl?: Duration;
  /** The most results kept for one node and one tenant, 1,000 unless set. The least recently used go first. */
  maxEntries?: number;
  /** All that the result depends on, as any value that a state can hold. It is the node's input unless set. */
  key?(call: NodeCall): unknown;
  /** Where this is true, the node runs, and the cache is neither read nor written. */
  bypass?(call: NodeCall): boolean | Promise<boolean>;
}

const RULES = { ttl: DURATION, maxEntries: COUNT, key: FUNCTION, bypass: FUNCTION };
const FILTER_RULES = { graph: TEXT, node: TEXT };
const lookups = channel('perdure:cache');

/**
 * Gives a node's earlier result in place of running it. Only valid results are kept, and never shared between tenants,
 * graphs or nodes. A tenant's users do share them, unless `key` tells them apart.
 *
 * @example
 * .addNode('summarize', summarize, { middleware: [cache({ ttl: '1d' })] })
 */
export function cache(options: CacheOptions = {}): Middleware {
  checkOptions('cache()', options, RULES);
  const { maxEntries = 1000, key: keyFor = ({ input }) => input, bypass } = options;
  const ttl = toMilliseconds(options.ttl ?? '1h');
  return {
    async onNode(call, next) {
      if (await bypass?.(call)) return next();
      const { store, graph, node, log } = call.ctx;
      const inside = insideOf(store);
      const basis = await keyFor(call);
      // A forgotten `return` would give every input the first one's result.
      if (basis === undefined && options.key) {
        throw new PerdureError(
          'INVALID_CONFIGURATION',
          `The cache's "key" gave undefined for node "${node}". Give a value.`,
        );
      }
      const key = hashOf(basis);
      // A node that is halfway has its own steps and answers to finish with, whatever another has left here since.
      if (!call.resumed) {
        const found = await findResult(inside, { graph, node }, key);
        lookups.publish({ graph, node, hit: found !== undefined });
        if (found !== undefined) return unpackResult(found);
      }

      const result = await next();
      try {
        await keepResult(inside, { graph, node }, { key, value: packResult(result), ttl, maxEntries });
      } catch (error) {
        // The node has done its work, which a retry would repeat.
        log.warn('The result was not cached.', { error: messageOf(error) });
      }
      return result;
    },
  };
}

/**
 * The counts of the store's tenant, from all workers, since its caches were last cleared.
 *
 * @example
 * const { hits, misses, entries } = await cacheStats(client.store('acme'), { graph: 'review' });
 */
export async function cacheStats(store: Store, filter: CacheFilter = {}): Promise<CacheStats> {
  checkOptions('cacheStats()', filter, FILTER_RULES);
  return countResults(insideOf(store), filter);
}

/**
 * Forgets the cached results and the counts of the store's tenant: all of them, or one graph's, or one node's.
 *
 * @example
 * await clearCache(client.store('acme'), { graph: 'review', node: 'summarize' });
 */
export async function clearCache(store: Store, filter: CacheFilter = {}): Promise<void> {
  checkOptions('clearCache()', filter, FILTER_RULES);
  return dropResults(insideOf(store), filter);
}
