import cluster from 'node:cluster';
import type { ExitCode } from '../exit-codes.ts';
import type { ServiceFlags } from '../run-service.ts';

/**
 * Each version of the user's code gets a process of its own, since Node cannot unload a module. `node:cluster` starts it
 * with this same command line, and shares the ports, so no request is refused between two versions.
 */
export default async function dev(given: ServiceFlags): Promise<ExitCode> {
  if (cluster.isPrimary) return (await import('../dev/supervise.ts')).supervise(given);
  return (await import('../dev/serve-version.ts')).serveVersion(given);
}
