import { defaultPayloadConverter, type Payload, RawValue } from '@temporalio/common';
import {
  type ActivityOptions,
  ApplicationFailure,
  CancellationScope,
  type ChildWorkflowOptions,
  isCancellation,
  scheduleActivity,
  uuid4,
} from '@temporalio/workflow';
import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { fromBase64 } from '../../base/values/base64.ts';
import { encode } from '../../base/values/encode.ts';
import { bytesOf } from '../../base/values/size.ts';
import { mapRecord, type Wire } from '../../base/values/wire.ts';
import { rootFailure } from '../../core/protocol/failure.ts';
import { ENCRYPTED, EXTERNAL_ACTIVITY, IN_THE_CLEAR } from '../../core/protocol/names.ts';
import { MAX_ID_BYTES } from '../../core/size/limits.ts';
import { shrink } from '../../core/size/shrink.ts';
import { valueSlot } from '../../core/size/slots.ts';
import type { ExternalWait } from '../../core/waits/wait.ts';
import { offloadFor } from '../history/offload.ts';
import type { Run } from '../run.ts';

type Options = ActivityOptions &
  Omit<ChildWorkflowOptions, 'cancellationType'> & { args: { json?: unknown; bytes?: string }[] };

/**
 * Runs a workflow or an activity that is not Perdure's, and gives its result as the journal is to hold it.
 *
 * @throws `EXTERNAL_FAILED`, or Temporal's failure if this run cancelled it.
 */
export async function runExternal(run: Run, wait: ExternalWait, budget: number): Promise<Wire> {
  const what = `${wait.target === 'workflow' ? 'Workflow' : 'Activity'} "${wait.type}"`;
  let result: unknown;
  try {
    result = await run.meter.remote(bytesOf(wait.options), () => start(run, wait));
  } catch (thrown) {
    if (isCancellation(thrown) && CancellationScope.current().consideredCancelled) throw thrown;
    const failure = rootFailure(thrown);
    const type = failure instanceof ApplicationFailure ? failure.type : (failure as Error).name;
    throw new PerdureError('EXTERNAL_FAILED', `${what} failed: ${messageOf(failure)}`, {
      context: { type },
      retryable: false,
    });
  }
  // Bytes come from outside the sandbox, where they are of another class.
  const value = encode(ArrayBuffer.isView(result) ? Uint8Array.from(result as Uint8Array) : result, 'EXTERNAL_FAILED');
  run.meter.count(3, bytesOf(value));
  // It has had its effect, so its result is kept though the run is stopping.
  return CancellationScope.nonCancellable(() =>
    shrink(value, valueSlot, { offload: offloadFor(run.progress.limits), budget, what: `The result of ${what}` }),
  );
}

function start(run: Run, { id, target, type, options: text }: ExternalWait): Promise<unknown> {
  const { args: given, memo, ...options } = JSON.parse(text) as Options;
  const args = given.map(({ json, bytes }) => plain(bytes === undefined ? json : fromBase64(bytes)));
  if (target === 'activity')
    return scheduleActivity(type, args, { ...options, activityId: EXTERNAL_ACTIVITY + uuid4() });
  const { workflowId = `${run.id}/${id}` } = options;
  if (bytesOf(workflowId) - '""'.length > MAX_ID_BYTES) {
    throw new Error(`its id would be over ${MAX_ID_BYTES} bytes. Give it a "workflowId".`);
  }
  return run.children.execute(id, type, { ...options, workflowId, args, memo: memo && mapRecord(memo, plain) });
}

/** A payload that the worker does not encrypt, since its reader has none of Perdure's keys. */
function plain(value: unknown): unknown {
  if (!(ENCRYPTED in globalThis)) return value;
  const { metadata, data } = defaultPayloadConverter.toPayload(value) as Payload;
  return RawValue.fromPayload({ metadata: { ...metadata, [IN_THE_CLEAR]: Uint8Array.of(1) }, data });
}
