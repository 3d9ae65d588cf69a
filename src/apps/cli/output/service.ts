import type { CommonFlags } from '../options.ts';
import { show } from './streams.ts';
import { table } from './text.ts';

/** What `serve` and `dev` print once they are up. */
export interface Service {
  url: string;
  graphs: string[];
  taskQueue: string;
  address: string;
  uiUrl: string | undefined;
  monitorUrl: string | undefined;
}

export function showService(flags: CommonFlags & { worker?: boolean }, service: Service): void {
  const { url, graphs, taskQueue, address, uiUrl, monitorUrl } = service;
  const rows = [
    ['Dashboard', `${url}/`],
    ['API', `${url}/openapi.json`],
    ['Serving', graphs.join(', ')],
    ['Task queue', flags.worker === false ? `${taskQueue} (no worker here)` : taskQueue],
    ['Temporal', address],
    ...(uiUrl ? [['Web UI', uiUrl]] : []),
    ...(monitorUrl ? [['Metrics', `${monitorUrl}/metrics`]] : []),
  ];
  show(flags, service, table(rows));
}
