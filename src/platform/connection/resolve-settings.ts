import type { TLSConfig } from '@temporalio/client';
import { type ClientConfigProfile, loadClientConfigProfile, toClientOptions } from '@temporalio/envconfig';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { DEFAULT_NAMESPACE } from '../embedded-server/namespace-record.ts';
import { normalizeAddress } from './address.ts';
import { readConfigFile } from './config-file.ts';
import type { ConnectionOptions } from './connection-options.ts';

/** The options, the environment and the profile, merged and checked. */
export interface Settings {
  address: string | undefined;
  namespace: string;
  apiKey: string | undefined;
  tls: TLSConfig | boolean;
  metadata: Record<string, string>;
}

const HEADER_VALUE = /^[ -~]*$/;

export function resolveSettings(options: ConnectionOptions): Settings {
  const profile = reading(() =>
    loadClientConfigProfile({
      profile: options.profile,
      configSource: { data: readConfigFile() },
      overrideEnvVars: variables(),
    }),
  );
  const address = options.address || profile.address;
  // A key read from a file usually ends in a line break.
  const apiKey = (options.apiKey ?? profile.apiKey)?.trim() || undefined;
  const metadata = { ...profile.grpcMeta };

  checkHeader('The API key', apiKey ?? '');
  for (const [name, value] of Object.entries(metadata)) checkHeader(`The gRPC header "${name}"`, value);
  return {
    address: address ? normalizeAddress(address) : undefined,
    namespace: options.namespace || profile.namespace || DEFAULT_NAMESPACE,
    apiKey,
    tls: options.tls ?? tlsOf(profile) ?? apiKey !== undefined,
    metadata,
  };
}

/** An empty variable counts as unset, as `.env` templates assume. An empty header is Temporal's way to remove one. */
function variables(): Record<string, string> {
  const isSet = (entry: [string, string | undefined]): entry is [string, string] =>
    Boolean(entry[1]) || entry[0].startsWith('TEMPORAL_GRPC_META_');
  return Object.fromEntries(Object.entries(process.env).filter(isSet));
}

function tlsOf({ tls }: ClientConfigProfile): TLSConfig | boolean | undefined {
  if (tls && !tls.disabled && Boolean(tls.clientCert) !== Boolean(tls.clientKey)) {
    const [given, missing] = tls.clientCert ? ['certificate', 'KEY'] : ['key', 'CERT'];
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `mTLS needs a certificate and its key, but only the ${given} is set. Set TEMPORAL_TLS_CLIENT_${missing}_PATH too.`,
    );
  }
  return reading(() => toClientOptions({ tls }).connectionOptions.tls ?? undefined);
}

function reading<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    // No cause and one line only: the rest of a syntax error quotes the file, keys and all.
    const reason = messageOf(error).split('\n')[0]?.replace(/\.$/, '');
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Temporal's settings cannot be read: ${reason}. Check the TEMPORAL_* variables and temporal.toml.`,
    );
  }
}

/** gRPC refuses such a value too, but quotes it. */
function checkHeader(what: string, value: string): void {
  if (HEADER_VALUE.test(value)) return;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `${what} holds a line break or a non-ASCII character. Copy it again.`,
  );
}
