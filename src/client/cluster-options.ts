import { ANYTHING, NAME, OBJECT, type Rule } from '../base/option-rules.ts';
import type { ConnectionOptions } from '../platform/connection/connection-options.ts';
import type { EncryptionOptions } from '../platform/encryption/keys.ts';
import type { BlobOptions } from '../platform/storage/open-blob-store.ts';
import type { StoreOptions } from '../platform/storage/store/open-backend.ts';

/** Where runs and their data are. The clients and workers of one deployment must agree on these. */
export interface ClusterOptions extends ConnectionOptions, BlobOptions, StoreOptions, EncryptionOptions {
  /** Where a client sends new runs, and where a worker takes them from. `perdure` unless set. */
  taskQueue?: string;
}

/** All but the task queue are checked where they are opened, together with the variables that they stand for. */
export const CLUSTER_RULES: Record<keyof ClusterOptions, Rule> = {
  taskQueue: NAME,
  address: ANYTHING,
  namespace: ANYTHING,
  apiKey: ANYTHING,
  tls: ANYTHING,
  profile: ANYTHING,
  connection: [
    (value) => OBJECT[0](value) && 'workflowService' in (value as object),
    "a Connection or a NativeConnection of Temporal's SDK",
  ],
  payloadCodec: [
    (value) => OBJECT[0](value) && 'encode' in (value as object) && 'decode' in (value as object),
    'an object with encode() and decode()',
  ],
  blobs: ANYTHING,
  store: ANYTHING,
  encryptionKey: ANYTHING,
};
