import { defineQuery, defineSignal, defineUpdate, setDefaultSignalHandler, setHandler } from '@temporalio/workflow';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { bytesOf } from '../base/values/size.ts';
import type { Entry } from '../core/machine/entries.ts';
import { refuse, refusing } from '../core/protocol/failure.ts';
import { entriesIn } from '../core/protocol/local-batch.ts';
import type {
  AnswerMessage,
  ContinueMessage,
  Edit,
  JournalPageRequest,
  StatePageRequest,
  Steers,
  TextPage,
} from '../core/protocol/messages.ts';
import {
  ANSWER,
  CONTINUE,
  EDIT,
  JOURNAL_PAGE,
  NEWS,
  PAUSE,
  QUESTIONS,
  ROOM,
  SKIP,
  STATE,
  STATE_PAGE,
  STEER,
} from '../core/protocol/names.ts';
import type { Entry1 } from '../core/released/format-1.ts';
import { isFull } from '../core/waits/inbox.ts';
import { type QuestionWait, rolesOf, waitsOf } from '../core/waits/wait.ts';
import { checkEditable, queueEdit } from './edits.ts';
import type { Run } from './run.ts';
import { checkSkippable } from './waits/clock.ts';
import { endPause, requestPause } from './waits/pause.ts';

/** Must be called before the first `await`, so that a message sent as the run continued as new finds its handler. */
export function setHandlers(run: Run): void {
  const { progress, questions } = run;
  const answerHelp = {
    description:
      'Answers a question: {"questionId": "…", "value": …, "comment": "…", "by": {"userId": "…", "role": "…"}}.',
  };
  const continueHelp = { description: 'Ends a pause.' };

  setHandler(defineQuery(STATE), () => progress.state, { description: 'The state after the latest step.' });
  setHandler(defineQuery(QUESTIONS), () => (run.stopped ? [] : waitsOf(progress, 'question').map(readable)), {
    description: 'The open questions, those of subgraphs too.',
  });
  setHandler(defineQuery<TextPage, [StatePageRequest]>(STATE_PAGE), (request) => run.state.page(request));
  setHandler(defineQuery<TextPage, [JournalPageRequest]>(JOURNAL_PAGE), (request) => run.state.journalPage(request));

  setHandler(defineUpdate<unknown, [AnswerMessage]>(ANSWER), (message) => questions.answer(message).catch(refuse), {
    ...answerHelp,
    validator: (message) => refusing(() => questions.admit(message)),
  });
  setHandler(
    defineSignal<[AnswerMessage]>(ANSWER),
    async (message) => {
      run.meter.count(4, 0);
      await questions.answer(message).catch((error: unknown) => {
        if (!(error instanceof PerdureError)) throw error;
        // A refusal that has a path was recorded. Of any other, a parent that sent the answer must still hear.
        if (error.path !== undefined) return;
        run.status.ignoredSignal(error.message);
        const { questionId: id, token } = message ?? {};
        if (id && token) run.parent?.relay({ kind: 'refused', id, token, reason: error.message, at: Date.now() });
      });
    },
    answerHelp,
  );

  setHandler(defineSignal(PAUSE), () => requestPause(run), { description: 'Pauses the run before its next step.' });
  setHandler(defineSignal<[ContinueMessage?]>(CONTINUE), (message) => endPause(run, message), continueHelp);
  setHandler(defineUpdate<void, [ContinueMessage?]>(CONTINUE), (message) => endPause(run, message), continueHelp);

  setHandler(defineUpdate<void, [Edit]>(EDIT), (edit) => queueEdit(run, edit).catch(refuse), {
    validator: (edit) => refusing(() => checkEditable(run, edit)),
  });
  setHandler(defineSignal<[Steers]>(STEER), (steers) => run.steering.offer(steers));
  setHandler(defineQuery(ROOM), () => !isFull(progress.inbox));

  setHandler(defineUpdate<void, [number]>(SKIP), (by) => run.note({ kind: 'skipped', by, at: Date.now() }), {
    validator: (by) => refusing(() => checkSkippable(by)),
  });

  setHandler(defineSignal<[Entry | Entry1 | Entry[]]>(NEWS), (news) => {
    run.countSignal(bytesOf(news));
    for (const entry of entriesIn(news)) run.record(entry);
  });
  // It comes last, since it is at once given every signal that has come and has no handler yet.
  setDefaultSignalHandler((name, ...args) => run.signals.receive(name, args));
}

function readable(question: QuestionWait): object {
  const { id, node, step, prompt, data, options, schema, revision, refusal, since, deadline } = question;
  const times = { askedAt: new Date(since).toISOString(), deadline: deadline && new Date(deadline).toISOString() };
  return { id, node, step, prompt, data, options, schema, roles: rolesOf(question), revision, refusal, ...times };
}
