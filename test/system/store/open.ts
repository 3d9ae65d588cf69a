import { onTestFinished } from 'vitest';
import { openBackend } from '../../../src/platform/storage/store/open-backend.ts';
import { TenantStore } from '../../../src/platform/storage/store/tenant-store.ts';

/** What one worker has of a store, with no Temporal server. */
export function open(location: string | undefined, namespace = 'default') {
  const backend = openBackend({ store: location }, { namespace });
  onTestFinished(() => backend.close());
  const of = (tenantId?: string) => new TenantStore(backend, tenantId);
  return { backend, of, store: of('acme') };
}
