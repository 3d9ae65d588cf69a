import type { ConnectionLike, TLSConfig } from '@temporalio/client';
import type { PayloadCodec } from '@temporalio/common';

/**
 * Which Temporal cluster to use. Each field wins over Temporal's environment variables, which win over its profile.
 * With no address anywhere, Perdure uses the project's embedded server.
 *
 * @example
 * await connect({ address: 'temporal.example.com:7233', namespace: 'billing', apiKey: process.env.BILLING_KEY });
 */
export interface ConnectionOptions {
  /** The cluster's `host:port`; the port is 7233 if left out. Defaults to `TEMPORAL_ADDRESS`. */
  address?: string;
  /** A namespace that exists on the cluster. Defaults to `TEMPORAL_NAMESPACE`, then `default`. */
  namespace?: string;
  /** Sent as a bearer token, over TLS unless `tls` is false. Defaults to `TEMPORAL_API_KEY`; `''` sends none. */
  apiKey?: string;
  /** `true` for TLS with the usual authorities, or certificates for mTLS. Defaults to the `TEMPORAL_TLS*` variables. */
  tls?: TLSConfig | boolean;
  /** A profile in Temporal's `temporal.toml`. Defaults to `TEMPORAL_PROFILE`, then `default`. */
  profile?: string;
  /** A connection that you have, in place of all but `namespace`. A worker needs a `NativeConnection`. Perdure never closes it. */
  connection?: ConnectionLike;
  /** Your own codec, which every payload passes after Perdure's encryption. It does not reach blobs or the store. */
  payloadCodec?: PayloadCodec;
}
