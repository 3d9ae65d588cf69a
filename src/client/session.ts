import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type ClientInterceptors,
  type Connection,
  isGrpcServiceError,
  Client as TemporalClient,
  type WorkflowClientInterceptor,
} from '@temporalio/client';
import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import { messageOf, PerdureError } from '../base/errors/perdure-error.ts';
import type { Wire } from '../base/values/wire.ts';
import { fromFailure } from '../core/protocol/failure.ts';
import { DEFAULT_LIMITS } from '../core/size/limits.ts';
import { shrink } from '../core/size/shrink.ts';
import { type Slots, valueSlot } from '../core/size/slots.ts';
import type { OpenConnection } from '../platform/connection/open-connection.ts';
import { GRPC } from '../platform/connection/server-enums.ts';
import { codecFor, decrypt, encrypt } from '../platform/encryption/codec.ts';
import type { Blobs } from '../platform/storage/blobs.ts';
import type { Backend } from '../platform/storage/store/backend.ts';

const PASSING: readonly (number | undefined)[] = [GRPC.cancelled, GRPC.deadline, GRPC.exhausted, GRPC.unavailable];

/** What all of one client's handles share. */
export class Session {
  readonly server: OpenConnection;
  readonly temporal: TemporalClient;
  readonly blobs: Blobs;
  readonly backend: Backend;
  readonly taskQueue: string;
  /** What the context of each new run starts as. */
  readonly context: object;
  /** Told of each workflow that this client has started, or may have. */
  onStart?: (workflowId: string) => void;
  readonly #waits = new Set<AbortController>();
  readonly #until = new AsyncLocalStorage<AbortSignal>();
  #closed = false;

  constructor(
    server: OpenConnection,
    blobs: Blobs,
    backend: Backend,
    taskQueue: string,
    context: object = {},
    interceptors: Pick<ClientInterceptors, 'schedule'> & { workflow?: WorkflowClientInterceptor[] } = {},
  ) {
    this.context = context;
    this.server = server;
    this.temporal = new TemporalClient({
      connection: server.connection,
      namespace: server.namespace,
      dataConverter: { payloadCodecs: [codecFor(blobs.keys), ...(server.payloadCodec ? [server.payloadCodec] : [])] },
      interceptors: {
        schedule: interceptors.schedule,
        workflow: [
          ...(interceptors.workflow ?? []),
          checkingFirst((id) => this.requireKey(id)),
          tellingStarts((id) => this.onStart?.(id)),
        ],
      },
    });
    this.blobs = blobs;
    this.backend = backend;
    this.taskQueue = taskQueue;
  }

  get service(): Connection['workflowService'] {
    return this.server.connection.workflowService;
  }

  async read(payload: Payload | null | undefined): Promise<unknown> {
    return payload ? defaultPayloadConverter.fromPayload(await this.#decode(payload)) : undefined;
  }

  /** For a request that does not go through Temporal's client. */
  async write(value: unknown): Promise<Payload> {
    const payload = encrypt(this.blobs.keys, defaultPayloadConverter.toPayload(value) as Payload);
    return (await this.server.payloadCodec?.encode([payload]))?.[0] ?? payload;
  }

  /** Makes something small enough to send, by way of the blob store. */
  fit<T>(container: T, slots: Slots<T>, what: string): Promise<T> {
    return shrink(container, slots, { offload: this.blobs.offload, budget: DEFAULT_LIMITS.inlineValue, what });
  }

  fitValue(value: Wire, what: string): Promise<Wire> {
    return this.fit(value, valueSlot, what);
  }

  /** Makes a request about a run, and turns what goes wrong into a `PerdureError`. */
  async about<T>(id: string, request: () => Promise<T>): Promise<T> {
    try {
      return await request();
    } catch (error) {
      throw this.#explain(error, id);
    }
  }

  /** The same for a request that waits. It outlasts a server that is down, and ends with `signal` or the client. */
  async waitingOn<T>(id: string, given: AbortSignal | undefined, request: () => Promise<T>): Promise<T> {
    const signal = given ?? this.#until.getStore();
    const wait = new AbortController();
    const abort = (): void => wait.abort();
    signal?.addEventListener('abort', abort);
    this.#waits.add(wait);
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (this.#closed) throw this.#explain(undefined, id);
        try {
          return await this.server.connection.withAbortSignal(wait.signal, request);
        } catch (error) {
          if (!wait.signal.aborted && !PASSING.includes(grpcCode(error))) throw this.#explain(error, id);
        }
        await sleep(500, undefined, { signal: wait.signal }).catch(() => undefined);
      }
    } finally {
      signal?.removeEventListener('abort', abort);
      this.#waits.delete(wait);
    }
  }

  /** Ends with `signal` each wait inside `work` that has no signal of its own. */
  until<T>(signal: AbortSignal, work: () => T): T {
    return this.#until.run(signal, work);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const wait of this.#waits) wait.abort();
    await this.backend.close();
    await this.server.close();
  }

  /** Throws unless this client can read the memo of a run or a thread, which is encrypted as the rest of it is. */
  async requireKey(workflowId: string): Promise<void> {
    const request = { namespace: this.server.namespace, execution: { workflowId } };
    const found = await this.service.describeWorkflowExecution(request).catch((error: unknown) => {
      if (grpcCode(error) !== GRPC.notFound) throw error;
    });
    const memo = found?.workflowExecutionInfo?.memo?.fields ?? {};
    for (const payload of Object.values(memo)) await this.#decode(payload, workflowId);
  }

  #decode(payload: Payload, workflowId?: string): Payload | Promise<Payload> {
    const { payloadCodec } = this.server;
    const open = ([decoded = payload]: Payload[]): Payload => decrypt(this.blobs.keys, decoded, workflowId);
    return payloadCodec ? payloadCodec.decode([payload]).then(open) : open([payload]);
  }

  #explain(error: unknown, id: string): unknown {
    if (error instanceof PerdureError) return error;
    if (this.#closed) return new PerdureError('CONNECTION_FAILED', 'This client is closed. Call connect() again.');
    const code = grpcCode(error);
    if (code === GRPC.notFound || (error instanceof Error && error.name === 'WorkflowNotFoundError'))
      return notFound(id);
    if (code === undefined) return fromFailure(error) ?? error;
    let root = error;
    while (root instanceof Error && root.cause) root = root.cause;
    // A server that cannot write says only that its shard's status is unknown.
    const hint =
      code === GRPC.unavailable ? '. Check that it is running, and that its database is up and its disk not full.' : '';
    const message = `Temporal at ${this.server.address} did not take a request about "${id}": ${messageOf(root)}${hint}`;
    const retryable = PASSING.includes(code);
    return new PerdureError(code === GRPC.invalid ? 'INVALID_INPUT' : 'CONNECTION_FAILED', message, {
      cause: error,
      retryable,
    });
  }
}

export function grpcCode(thrown: unknown): number | undefined {
  for (let error = thrown; error instanceof Error; error = error.cause)
    if (isGrpcServiceError(error)) return error.code;
  return undefined;
}

export function notFound(id: string): PerdureError {
  return new PerdureError(
    'RUN_NOT_FOUND',
    `There is no run "${id}". Check the id and the namespace; a closed run is kept only for the namespace's retention.`,
  );
}

/** Gives `undefined` for a run that is not there. */
export async function ifFound<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof PerdureError && error.code === 'RUN_NOT_FOUND') return undefined;
    throw error;
  }
}

function tellingStarts(tell: (workflowId: string) => void): WorkflowClientInterceptor {
  return {
    startWithDetails: (input, next) => next(input).finally(() => tell(input.options.workflowId)),
    signalWithStart: (input, next) => next(input).finally(() => tell(input.options.workflowId)),
    startUpdateWithStart: (input, next) => next(input).finally(() => tell(input.workflowStartOptions.workflowId)),
  };
}

/**
 * Has `check` look at a workflow before anything is sent to it. A message under a key that the workers lack would stall
 * the run until they had that key, and one from a client with no key would lie in its history unencrypted.
 */
export function checkingFirst(check: (workflowId: string) => Promise<void>): WorkflowClientInterceptor {
  const toExisting = <Input extends { workflowExecution: { workflowId: string } }, Output>(
    input: Input,
    next: (input: Input) => Promise<Output>,
  ): Promise<Output> => check(input.workflowExecution.workflowId).then(() => next(input));
  return {
    signal: toExisting,
    startUpdate: toExisting,
    cancel: toExisting,
    terminate: toExisting,
    signalWithStart: (input, next) => check(input.options.workflowId).then(() => next(input)),
    startUpdateWithStart: (input, next) => check(input.workflowStartOptions.workflowId).then(() => next(input)),
  };
}
