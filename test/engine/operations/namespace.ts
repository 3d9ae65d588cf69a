import { randomUUID } from 'node:crypto';
import { utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { Client as TemporalClient } from '@temporalio/client';
import { vi } from 'vitest';
import { Blobs } from '../../../src/platform/storage/blobs.ts';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.ts';
import { collect } from '../../support/cluster.ts';

/** Text that goes to the blob store under `LIMITS`, and under the client's own limit with `size`. */
export const big = (letter: string, size = 3000): string => letter.repeat(size);
export const HUGE = 300_000;
export const LIMITS = { inlineValue: 2000 };

/** A client and a worker in a namespace of their own, since a cleanup looks at all that a namespace holds. */
export async function inNamespace(cluster, graphs, limits = {}) {
  const namespace = randomUUID();
  const { connection, workflowService } = cluster.temporal;
  await workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: { seconds: 86_400 } });
  const temporal = new TemporalClient({ connection, namespace });
  await vi.waitFor(() => temporal.workflow.count(), { timeout: 30_000 });
  const served = await cluster.serve(graphs, { namespace, limits: { ...LIMITS, ...limits } });
  const store = await openBlobStore(served.settings, { namespace, blobDirectory: undefined });
  const hashes = async () => (await collect(store.list())).map(({ sha256 }) => sha256).sort();
  const pathOf = (sha256: string) => join(store.location, sha256.slice(0, 2), sha256);

  return {
    ...served,
    temporal,
    store,
    hashes,
    pathOf,
    /** Stores a value as a worker would, and gives its reference. */
    offload: async (value) => (await new Blobs(store).offload([value]))[0],
    /** A client with nothing in its cache. */
    fresh: async () => (await cluster.queue(served.settings)).client,
    /** Makes every blob so far, or these files, two hours old. */
    async age(paths?: string[]) {
      const then = new Date(Date.now() - 7_200_000);
      for (const path of paths ?? (await hashes()).map(pathOf)) await utimes(path, then, then);
    },
    indexed: (count: number) =>
      vi.waitUntil(async () => (await temporal.workflow.count()).count >= count, { timeout: 30_000 }),
  };
}
