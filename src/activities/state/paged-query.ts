import type { Context } from '@temporalio/activity';
import { isGrpcServiceError, QueryNotRegisteredError } from '@temporalio/client';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import type { TextPage } from '../../core/protocol/messages.ts';
import { GRPC } from '../../platform/connection/server-enums.ts';
import { isKeyMissing } from '../../platform/encryption/envelope.ts';

/**
 * Asks an activity's own workflow for some text, which may be too long for one answer, and may grow meanwhile.
 *
 * @param what Names the text in an error.
 */
export async function queryPages({ client, info }: Context, query: string, of: object, what: string): Promise<string> {
  const { workflowId = '', runId } = info.workflowExecution ?? {};
  const workflow = client.workflow.getHandle(workflowId, runId);
  let text = '';
  try {
    for (let total = 1; text.length < total; ) {
      const page = await workflow.query<TextPage, [object]>(query, { ...of, offset: text.length });
      if (page.total === 0) throw new Error('the run has moved on');
      text += page.text;
      total = page.total;
    }
    return text;
  } catch (cause) {
    if (isDeclined(cause)) throw new PerdureError('NOT_SERVED', `no worker gave it ${what} (${messageOf(cause)})`);
    // The worker that holds the run, or the way to it, was lost. That is no more the node's fault than a crash is.
    throw new PerdureError('WORKER_LOST', `Could not get ${what}: ${messageOf(cause)}`, { cause, retryable: true });
  }
}

/**
 * Whether the query met a worker with other encryption keys, which is no fault of the node's. Such a worker fails the
 * query, or answers under its own key, or has failed workflow tasks until the server takes no queries.
 */
function isDeclined(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  const notReady = isGrpcServiceError(cause) && cause.code === GRPC.precondition;
  return notReady || error instanceof QueryNotRegisteredError || isKeyMissing(error);
}
