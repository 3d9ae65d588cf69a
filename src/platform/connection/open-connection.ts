import { type ConnectionOptions as ClientOptions, Connection, type ConnectionLike } from '@temporalio/client';
import type { PayloadCodec } from '@temporalio/common';
import type { NativeConnectionOptions } from '@temporalio/worker';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isLoopback } from './address.ts';
import { connectionFailure } from './connection-failure.ts';
import type { ConnectionOptions } from './connection-options.ts';
import { useEmbeddedServer } from './embedded.ts';
import { localHints } from './local-hints.ts';
import { namespaceData, probeCluster } from './probe.ts';
import { resolveSettings, type Settings } from './resolve-settings.ts';
import { retriesUntil } from './retries.ts';

export type { ConnectionOptions };

export interface OpenConnection {
  connection: ConnectionLike;
  payloadCodec?: PayloadCodec;
  namespace: string;
  address: string;
  /** What a worker passes to `NativeConnection.connect`. It holds the credentials. */
  nativeOptions: NativeConnectionOptions;
  /** The Web UI's base, with no final slash, when that is known. */
  uiUrl: string | undefined;
  /** The folder for blobs beside an embedded or throwaway server. */
  blobDirectory: string | undefined;
  /** Closes the connection and lets go of the embedded server. It may be called again. */
  close(): Promise<void>;
}

const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;

/** Connects to the cluster that the options or Temporal's own settings name, or else to the embedded server. */
export async function openConnection(options: ConnectionOptions): Promise<OpenConnection> {
  const opened = await (options.connection ? borrow(options.connection, options) : connectBy(resolveSettings(options)));
  return { ...opened, payloadCodec: options.payloadCodec };
}

async function borrow(connection: ConnectionLike, options: ConnectionOptions): Promise<OpenConnection> {
  const clash = (['address', 'apiKey', 'tls', 'profile'] as const).find((key) => options[key] !== undefined);
  if (clash) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `"${clash}" has no effect on a "connection" that exists. Leave one out.`,
    );
  }
  // A native connection does not say where it leads.
  const { address = 'the given connection' } = (connection as Partial<Connection>).options ?? {};
  const settings = { ...resolveSettings({ namespace: options.namespace }), address };
  const hints = localHints(address, await namespaceData(connection, settings));
  return { ...described(address, settings, hints), connection, close: async () => undefined };
}

async function connectBy(settings: Settings): Promise<OpenConnection> {
  if (settings.address !== undefined) return connectTo(settings.address, settings);

  const server = await useEmbeddedServer(settings);
  try {
    return await connectTo(server.address, { ...settings, address: server.address }, server.release);
  } catch (error) {
    await server.release();
    throw error;
  }
}

async function connectTo(address: string, settings: Settings, release?: () => Promise<void>): Promise<OpenConnection> {
  const hints = localHints(address, await probeCluster(clientOptions(address, settings), settings));
  let closed: Promise<void> | undefined;
  const interceptors = [retriesUntil(() => closed !== undefined)];
  const connection = await Connection.connect({ ...clientOptions(address, settings), interceptors }).catch(
    (error: unknown) => {
      throw connectionFailure(error, settings);
    },
  );

  const close = (): Promise<void> => (closed ??= connection.close().finally(release));
  return { ...described(address, settings, hints), connection, close };
}

function described(
  address: string,
  settings: Settings,
  hints: ReturnType<typeof localHints>,
): Omit<OpenConnection, 'connection' | 'close'> {
  return {
    namespace: settings.namespace,
    address,
    nativeOptions: nativeOptions(address, settings),
    uiUrl: process.env.PERDURE_UI_URL?.replace(/\/+$/, '') || hints.uiUrl,
    blobDirectory: hints.blobDirectory,
  };
}

function clientOptions(address: string, { apiKey, tls, metadata }: Settings): ClientOptions {
  return {
    address,
    apiKey,
    tls,
    // A copy, because the SDK adds its own headers to the object.
    metadata: { ...metadata },
    channelArgs: {
      // The SDK's default misspells this name, which leaves gRPC's 4 MB: less than one page of history can be.
      'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
      // gRPC would send even loopback traffic to `https_proxy`.
      ...(isLoopback(address) && { 'grpc.enable_http_proxy': 0 }),
    },
  };
}

function nativeOptions(address: string, { apiKey, tls, metadata }: Settings): NativeConnectionOptions {
  // With no network in between, compression only costs time.
  return { address, apiKey, tls, metadata, ...(isLoopback(address) && { grpcCompression: { codec: 'none' } }) };
}
