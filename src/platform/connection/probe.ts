import { type ConnectionOptions as ClientOptions, Connection, type ConnectionLike } from '@temporalio/client';
import { isLoopback } from './address.ts';
import { connectionFailure, missingNamespace, statusOf } from './connection-failure.ts';
import type { Settings } from './resolve-settings.ts';
import { GRPC } from './server-enums.ts';

const TIMEOUT_MS = 10_000;

/**
 * Checks the address, the credentials and the namespace, and gives the namespace's data. It uses a connection without
 * retries, because the SDK's own waits out its whole timeout and then does not say what was wrong.
 */
export async function probeCluster(options: ClientOptions, settings: Settings): Promise<Record<string, string>> {
  const connection = lazyConnection({ ...options, interceptors: [] }, settings);
  try {
    return await connection.withDeadline(Date.now() + TIMEOUT_MS, async () => {
      await connection.workflowService.getSystemInfo({}).catch((error: unknown) => {
        throw connectionFailure(error, settings);
      });
      return namespaceData(connection, settings);
    });
  } finally {
    await connection.close();
  }
}

/** Throws for a certificate or key that does not parse. */
function lazyConnection(options: ClientOptions, settings: Settings): Connection {
  try {
    return Connection.lazy(options);
  } catch (error) {
    throw connectionFailure(error, settings);
  }
}

export async function namespaceData(connection: ConnectionLike, settings: Settings): Promise<Record<string, string>> {
  try {
    const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace: settings.namespace });
    return namespaceInfo?.data ?? {};
  } catch (error) {
    if (statusOf(error) === GRPC.notFound) throw missingNamespace(settings);
    if (statusOf(error) === GRPC.unauthenticated) throw connectionFailure(error, settings);
    // Credentials may allow running workflows and not describing their namespace.
    if (statusOf(error) === GRPC.permissionDenied || statusOf(error) === GRPC.unimplemented) return {};
    // On this machine, going on without the answer would put blobs where other processes do not look.
    if (isLoopback(settings.address ?? '')) throw connectionFailure(error, settings);
    return {};
  }
}
