import { hasSearchAttributes, hasWorker, type Session } from '../../../client/internal.ts';
import { STATUS_ATTRIBUTE, TENANT_ATTRIBUTE } from '../../../core/protocol/labels.ts';
import { statusOf } from '../../../platform/connection/connection-failure.ts';
import { GRPC, RUNNING } from '../../../platform/connection/server-enums.ts';
import { decrypt } from '../../../platform/encryption/codec.ts';
import { readKeys } from '../../../platform/encryption/keys.ts';
import { failed, ok, skipped, type Verdict, warning } from './finding.ts';

const DAY_SECONDS = 86_400;

export async function checkRetention({ service, server: { namespace } }: Session): Promise<Verdict> {
  const described = await service.describeNamespace({ namespace }).catch((error: unknown) => {
    if (statusOf(error) !== GRPC.permissionDenied) throw error;
  });
  if (!described) return skipped('These credentials may not describe the namespace.');
  const days = Number(String(described.config?.workflowExecutionRetentionTtl?.seconds ?? 0)) / DAY_SECONDS;
  const kept = `A run that has ended is kept for ${Number(days.toFixed(2))} day(s)`;
  if (days >= 7) return ok(kept);
  return warning(
    `${kept}, and can then be neither read nor resumed. To keep runs longer: temporal operator namespace update --namespace ${namespace} --retention 30d`,
  );
}

export async function checkSearchAttributes(session: Session): Promise<Verdict> {
  const names = [STATUS_ATTRIBUTE.name, TENANT_ATTRIBUTE.name];
  if (await hasSearchAttributes(session)) return ok(names.join(', '));
  const flags = names.map((name) => `--name ${name} --type Keyword`).join(' ');
  return warning(
    `${names.join(' and ')} are not registered as keywords, or these credentials may not ask. Listing by status or tenant then reads every run. On your own cluster, run this and restart the workers: temporal operator search-attribute create --namespace ${session.server.namespace} ${flags}`,
  );
}

/** @param noWorker What to say if there is none. */
export async function checkWorkers(session: Session, noWorker: string): Promise<Verdict> {
  const { taskQueue } = session;
  if (await hasWorker(session, taskQueue)) return ok(`A worker has polled task queue "${taskQueue}" lately`);
  const open = (await latestOnQueue(session)).find(({ status }) => status === RUNNING);
  return open ? failed(`"${open.execution?.workflowId}" is open, and cannot move. ${noWorker}`) : warning(noWorker);
}

/** With a session, it also shows that the keys fit the latest runs. */
export async function checkEncryption(session: Session | undefined): Promise<Verdict> {
  const keys = readKeys({});
  const latest = session ? await latestOnQueue(session) : [];
  for (const { memo, execution } of latest) {
    for (const payload of Object.values(memo?.fields ?? {})) decrypt(keys, payload, execution?.workflowId ?? '');
  }
  if (keys.length === 0) return skipped('PERDURE_ENCRYPTION_KEY is not set, so nothing is encrypted.');
  return ok(
    `Key ${keys[0]?.id} encrypts${latest.length > 0 ? `, and the latest ${latest.length} run(s) can be read` : ''}`,
  );
}

/** The server lists open runs first. */
async function latestOnQueue({ service, server: { namespace }, taskQueue }: Session) {
  const { executions } = await service.listWorkflowExecutions({ namespace, pageSize: 200 });
  return executions.filter((execution) => execution.taskQueue === taskQueue);
}
