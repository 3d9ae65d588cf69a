import { join } from 'node:path';
import { openSession, type Session } from '../../../client/internal.ts';
import type { ConnectionOptions } from '../../../platform/connection/connection-options.ts';
import { resolveSettings, type Settings } from '../../../platform/connection/resolve-settings.ts';
import { BLOB_FOLDER } from '../../../platform/embedded-server/settings.ts';
import { findStateDirectory } from '../../../platform/project/state-directory.ts';
import { checkBinary, isEmbeddedServerUp } from './embedded-server.ts';
import { examine, type Finding, ok, skipped, type Verdict } from './finding.ts';
import { checkModel } from './model.ts';
import { checkEncryption, checkRetention, checkSearchAttributes, checkWorkers } from './namespace.ts';
import { checkBlobs, checkStore, type Place } from './storage.ts';

/**
 * Examines the server and the stores. It starts no server, and leaves nothing behind.
 *
 * @param noWorker What to say if the task queue has none.
 */
export async function* diagnose(
  options: ConnectionOptions & { taskQueue?: string },
  noWorker: string,
): AsyncIterable<Finding> {
  let settings: Settings | undefined;
  let session: Session | undefined;
  yield await examine('temporal', async () => {
    settings = resolveSettings(options);
    if (settings.address === undefined && !(await isEmbeddedServerUp(settings))) {
      return ok(`No address is set, so a run will start the embedded server in ${findStateDirectory()}`);
    }
    // A bad key or store is a finding of its own, and must not keep the server from being examined.
    session = await openSession({ ...options, encryptionKey: false, blobs: false, store: 'unused' });
    return describeServer(session, settings);
  });

  const embedded = settings !== undefined && settings.address === undefined;
  const online = (check: (session: Session) => Promise<Verdict>) => () =>
    session ? check(session) : skipped(`The server ${embedded ? 'is not running' : 'was not reached'}.`);
  const place: Place = session?.server ?? {
    namespace: settings?.namespace ?? 'default',
    blobDirectory: embedded ? join(findStateDirectory(), BLOB_FOLDER) : undefined,
  };
  try {
    yield await examine('binary', () => (embedded ? checkBinary() : skipped('Only the embedded server needs one.')));
    yield await examine('retention', online(checkRetention));
    yield await examine('search-attributes', online(checkSearchAttributes));
    yield await examine(
      'workers',
      online((open) => checkWorkers(open, noWorker)),
    );
    yield await examine('encryption', () => checkEncryption(session));
    yield await examine('blobs', () => checkBlobs(place));
    yield await examine('store', () => checkStore(place));
    yield await examine('model', checkModel);
  } finally {
    await session?.close();
  }
}

async function describeServer({ service, server }: Session, { tls, apiKey }: Settings): Promise<Verdict> {
  const { serverVersion } = await service.getSystemInfo({});
  const security = [tls ? 'TLS' : 'no TLS', ...(apiKey ? ['an API key'] : [])].join(' and ');
  return ok(`${server.address} (server ${serverVersion || 'unknown'}), namespace "${server.namespace}", ${security}`);
}
