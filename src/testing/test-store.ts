import type { Store } from '../graph/context/store.ts';
import { Backend } from '../platform/storage/store/backend.ts';
import { EmbeddedDatabase } from '../platform/storage/store/embedded.ts';
import { TenantStore } from '../platform/storage/store/tenant-store.ts';

/** A new, empty store in memory, for `runNode` and a tool's `call`. It is the worker's own code, and needs no closing. */
export function testStore(): Store {
  return new TenantStore(new Backend('default', () => EmbeddedDatabase.open(':memory:')), undefined);
}
