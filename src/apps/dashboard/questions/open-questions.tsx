import type { VNode } from 'preact';
import { at } from '../api/request.ts';
import type { Question } from '../api/shapes.ts';
import type { Page } from '../api/use-pages.ts';
import { useResource } from '../api/use-resource.ts';
import type { Timeline } from '../runs/timeline.ts';
import { route } from '../shell/route.ts';
import { count } from '../ui/words.ts';
import { QuestionCard } from './question-card.tsx';

const AT_ONCE = 5;

/** A run's oldest open questions. They are read and not taken from its events, which do not tell of a refusal. */
export function OpenQuestions({ runId, timeline }: { runId: string; timeline: Timeline }): VNode | null {
  const asking = timeline.entries.some((entry) => entry.type === 'task' && entry.status === 'waiting');
  const { data } = useResource<Page<Question>>(asking ? at`runs/${runId}/questions` : undefined, {
    every: 5000,
    version: timeline.statusVersion,
  });
  // A notice's link names its question, which comes first.
  const linked = route.use().query.get('question');
  const open = (data?.items ?? [])
    .filter(({ id }) => timeline.awaits(id))
    .sort((a, b) => Number(b.id === linked) - Number(a.id === linked));
  if (open.length === 0) return null;
  return (
    <>
      {open.slice(0, AT_ONCE).map((question) => (
        <QuestionCard key={question.id} runId={runId} question={question} />
      ))}
      {open.length > AT_ONCE && <p class="faint">And {count(open.length - AT_ONCE, 'more question')} after these.</p>}
    </>
  );
}
