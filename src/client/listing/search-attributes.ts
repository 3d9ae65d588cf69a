import type { Connection } from '@temporalio/client';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { STATUS_ATTRIBUTE, TENANT_ATTRIBUTE } from '../../core/protocol/labels.ts';
import { KEYWORD } from '../../platform/connection/server-enums.ts';
import type { Session } from '../session.ts';

const answers = new WeakMap<Session, Promise<boolean>>();

/**
 * Whether the namespace has Perdure's search attributes.
 *
 * @throws If the server is busy or down. A worker that took that for a no would hide its runs from others' listings.
 */
export function hasSearchAttributes(session: Session): Promise<boolean> {
  const answer = answers.get(session) ?? ask(session);
  answers.set(session, answer);
  return answer;
}

async function ask(session: Session): Promise<boolean> {
  try {
    return (
      (await unlessRefused(session, () => askOperator(session))) ??
      (await unlessRefused(session, () => tryQuery(session))) ??
      false
    );
  } catch (error) {
    answers.delete(session);
    throw error;
  }
}

async function askOperator({ server: { connection, namespace } }: Session): Promise<boolean> {
  const { customAttributes } = await (connection as Connection).operatorService.listSearchAttributes({ namespace });
  return [STATUS_ATTRIBUTE, TENANT_ATTRIBUTE].every(({ name }) => customAttributes?.[name] === KEYWORD);
}

/** Temporal Cloud has no operator service. But any server refuses this query unless both are registered as keywords. */
async function tryQuery({ service, server: { namespace } }: Session): Promise<true> {
  const query = [STATUS_ATTRIBUTE, TENANT_ATTRIBUTE].map(({ name }) => `${name} STARTS_WITH "-"`).join(' AND ');
  await service.countWorkflowExecutions({ namespace, query });
  return true;
}

async function unlessRefused<T>(session: Session, request: () => Promise<T>): Promise<T | undefined> {
  try {
    return await session.about('the search attributes', request);
  } catch (error) {
    if (error instanceof PerdureError && error.retryable) throw error;
    return undefined;
  }
}
