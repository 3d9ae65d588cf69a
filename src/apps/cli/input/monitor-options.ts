import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { WorkerOptions } from '../../../worker/worker-options.ts';

export interface MonitorFlags {
  monitorPort?: number;
  monitorHost?: string;
}

export function monitorOf({ monitorPort: port, monitorHost: host }: MonitorFlags): WorkerOptions['monitor'] {
  if (port !== undefined) return { port, host };
  if (host === undefined) return undefined;
  throw new PerdureError('USAGE', '--monitor-host needs --monitor-port.');
}
