import { parseApiKeys } from '../http/access/api-keys.ts';
import { type Listening, type ListenOptions, listen } from '../http/listen.ts';
import { readTextFile } from './input/read-text.ts';
import { DEFAULT_PORT } from './options.ts';

/** What `HTTP` gives a command. */
export interface HttpFlags
  extends Partial<
    Pick<ListenOptions, 'port' | 'host' | 'separateUsers' | 'maxBodyBytes' | 'maxRequestsPerMinute' | 'maxStreams'>
  > {
  apiKeysFile?: string;
  allowedHost?: string[];
  allowedOrigin?: string[];
}

/** Starts the API and the dashboard as the flags say. */
export async function serveHttp(
  flags: HttpFlags,
  served: Pick<ListenOptions, 'client' | 'graphs' | 'signals'>,
): Promise<Listening> {
  const { port = DEFAULT_PORT, host, apiKeysFile: file, maxBodyBytes, maxRequestsPerMinute, maxStreams } = flags;
  return listen({
    ...served,
    port,
    host,
    apiKeys: file === undefined ? undefined : parseApiKeys(await readTextFile(file), file),
    separateUsers: flags.separateUsers,
    allowedHosts: flags.allowedHost,
    allowedOrigins: flags.allowedOrigin,
    maxBodyBytes,
    maxRequestsPerMinute,
    maxStreams,
  });
}
