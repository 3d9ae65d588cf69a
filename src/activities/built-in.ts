import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { Wire } from '../base/values/wire.ts';
import type { Entry, Fetched } from '../core/machine/entries.ts';
import { PAGE_LENGTH, type ReadRequest, type TextPage } from '../core/protocol/messages.ts';
import { FETCH, INHERIT, NOTE, OFFLOAD, READ } from '../core/protocol/names.ts';
import type { FetchRequest, MailboxSnapshot } from '../core/waits/mailbox.ts';
import { inTheClear, isUnreadable } from '../platform/encryption/unreadable.ts';
import type { Blobs } from '../platform/storage/blobs.ts';

export interface BuiltInServices {
  blobs: Blobs;
  fetchSignal(request: FetchRequest): Promise<Fetched>;
  /** What a mailbox inherits from the execution that it replaced. */
  readMailbox(workflowId: string, replaced: string, heir: string): Promise<MailboxSnapshot>;
}

/** The activities that run no user code, and that every worker serves. */
export function builtInActivities(services: BuiltInServices): Record<string, (argument: never) => Promise<unknown>> {
  return {
    [NOTE]: async (entry: Entry) => entry,
    [FETCH]: async (request: FetchRequest) => services.fetchSignal(readable(request)),
    async [INHERIT](replaced: string) {
      const { workflowId = '', runId = '' } = Context.current().info.workflowExecution ?? {};
      return services.readMailbox(workflowId, readable(replaced), runId);
    },
    async [READ](request: ReadRequest): Promise<TextPage> {
      const { value, offset } = readable(request);
      const text = JSON.stringify(await services.blobs.resolve(value));
      return { text: text.slice(offset, offset + PAGE_LENGTH), total: text.length };
    },
    [OFFLOAD]: async (values: Wire[]) => {
      if (!services.blobs.offload)
        throw new Error('This run has a blob store, and this worker has none. Set PERDURE_BLOBS.');
      return services.blobs.offload(values);
    },
  };
}

/** For an activity that the server retries until it reaches a worker with the right key. */
function readable<Argument>(argument: Argument): Argument {
  if (isUnreadable(argument)) throw inTheClear(ApplicationFailure.retryable(argument.unreadable));
  return argument;
}
