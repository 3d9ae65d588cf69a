import { LOOPBACK, type Ports } from './ports.ts';
import { compareReleases, OLDEST } from './release.ts';

/** Names inside a server's folder. */
export const DATABASE_FILE: string = 'temporal.db';
export const BLOB_FOLDER: string = 'blobs';
export const LOG_FILE: string = 'server.log';

export interface ServerSettings {
  serverVersion: string;
  /** Whether each commit waits for the disk. Without that, a power cut can lose the last ones; a crash cannot. */
  durable: boolean;
  dynamicConfig?: Record<string, unknown>;
}

const SEARCH_ATTRIBUTES: readonly string[] = ['PerdureStatus=Keyword', 'PerdureTenant=Keyword'];

const DYNAMIC_CONFIG: Readonly<Record<string, unknown>> = {
  // By default the queue that hands out tasks is read 20 times a second, which is most of a short step's time.
  'history.transferProcessorMaxPollRPS': 1000,
  // A run cannot be deleted until that queue has noted its progress past the run's end, by default every 30 s.
  'history.transferProcessorUpdateAckInterval': '500ms',
  // By default each continue-as-new is padded to a second.
  'history.workflowIdReuseMinimalInterval': '0s',
  // By default the retention set at start-up takes 2 s to apply, and a run that ends sooner is kept for only a day.
  'system.namespaceCacheRefreshInterval': '100ms',
  'system.enableActivityEagerExecution': true,
  'system.enableEagerWorkflowStart': true,
  'matching.enableFairness': true,
  // Priority and fairness hold within one partition of a task queue, and one machine needs no more than one.
  'matching.numTaskqueueReadPartitions': 1,
  'matching.numTaskqueueWritePartitions': 1,
};

/** The arguments of Temporal's CLI, to be run in the server's folder. */
export function serverArguments(settings: ServerSettings, ports: Ports, httpPort: number): string[] {
  const { serverVersion, durable, dynamicConfig } = settings;
  const config = Object.entries({ ...DYNAMIC_CONFIG, ...dynamicConfig }).filter(([, value]) => value !== undefined);
  const codec = process.env.PERDURE_CODEC_URL;
  return [
    ...['server', 'start-dev', '--disable-config-file', '--log-level', 'error'],
    ...['--ip', LOOPBACK, '--port', `${ports.grpc}`, '--http-port', `${httpPort}`],
    ...(ports.ui === undefined ? ['--headless'] : ['--ui-port', `${ports.ui}`]),
    // The oldest release has no news to fetch, and refuses the flag.
    ...(compareReleases(serverVersion, OLDEST.server) > 0 ? ['--ui-disable-news-fetch'] : []),
    ...(codec ? ['--ui-codec-endpoint', codec] : []),
    // Relative, because the server puts it into a URI unescaped, and a folder's name may hold `?`, `#` or `%`.
    ...['--db-filename', DATABASE_FILE],
    ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', `synchronous=${durable ? 'FULL' : 'NORMAL'}`],
    ...SEARCH_ATTRIBUTES.flatMap((attribute) => ['--search-attribute', attribute]),
    ...config.flatMap(([key, value]) => ['--dynamic-config-value', `${key}=${JSON.stringify(value)}`]),
  ];
}

/** This process's variables, less Temporal's own: those describe some other cluster, and the CLI would act on them. */
export function serverEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
  return { ...Object.fromEntries(inherited), TEMPORAL_VERSION_CHECK_DISABLED: '1' };
}
