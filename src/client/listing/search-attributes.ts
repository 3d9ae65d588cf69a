import { PerdureError } from '../../base/errors/perdure-error.ts';
import { STATUS_ATTRIBUTE, TENANT_ATTRIBUTE } from '../../core/protocol/labels.ts';
import { KEYWORD } from '../../platform/connection/server-enums.ts';
import type { Session } from '../session.ts';

const answers = new WeakMap<Session, Promise<boolean>>();

/**
 * Whether the namespace has Perdure's search attributes. Where we may not ask, as on Temporal Cloud, it counts as no.
 *
 * @throws If the server is busy or down. A worker that took that for a no would hide its runs from others' listings.
 */
export function hasSearchAttributes(session: Session): Promise<boolean> {
  const answer = answers.get(session) ?? ask(session);
  answers.set(session, answer);
  return answer;
}

async function ask(session: Session): Promise<boolean> {
  const { connection, namespace } = session.server;
  try {
    const { customAttributes } = await session.about('the search attributes', () =>
      connection.operatorService.listSearchAttributes({ namespace }),
    );
    return [STATUS_ATTRIBUTE, TENANT_ATTRIBUTE].every(({ name }) => customAttributes?.[name] === KEYWORD);
  } catch (error) {
    if (!(error instanceof PerdureError && error.retryable)) return false;
    answers.delete(session);
    throw error;
  }
}
