import { useQuery } from '@tanstack/react-query';
import { Save, Undo2 } from 'lucide-react';
import { lazy, type ReactNode, Suspense } from 'react';
import type { DraftSummary, Problem } from '../../../../nginx/manager/api-types.ts';
import { request } from '../../../api/client.ts';
import { queryClient, useAction } from '../../../api/queries.ts';
import { useIsAdmin } from '../../../api/session.ts';
import { useUrlState } from '../../../lib/url.ts';
import { Badge, Button, Card, confirm, Loaded, Loading, Notice } from '../../../ui/index.ts';
import { fileUrl, getTagged, useDraft, useReleasedText, useStatus } from '../api.ts';
import type { Mark } from './code-editor.tsx';
import { decodeFile, encodeFile, type TextFile } from './text-file.ts';
import { getUnsaved, setUnsaved, useUnsaved } from './unsaved.ts';

const CodeEditor = lazy(() => import('./code-editor.tsx'));

const MAX_NOTICES = 3;

const readFile = (url: string) =>
  getTagged(url, async (response) => decodeFile(new Uint8Array(await response.arrayBuffer())));

interface FileEditorProps {
  group: string;
  /** Where it opens, unless the address has a `file`. Default: the main file. */
  start?: Pick<Problem, 'file' | 'line'>;
  actions?: ReactNode;
}

export function FileEditor({ group, start, actions }: FileEditorProps) {
  const [askedFile] = useUrlState('file');
  const [askedLine] = useUrlState('line');
  const { file, line } = askedFile
    ? { file: askedFile, line: parseInt(askedLine) || undefined }
    : (start ?? {});
  return (
    <Loaded query={useDraft(group)}>
      {(draft) => (
        <OneFile
          key={file ?? draft.main}
          group={group}
          draft={draft}
          file={file ?? draft.main}
          line={line}
          actions={actions}
        />
      )}
    </Loaded>
  );
}

interface OneFileProps {
  group: string;
  draft: DraftSummary;
  file: string;
  line?: number;
  actions?: ReactNode;
}

function OneFile({ group, draft, file, line, actions }: OneFileProps) {
  const url = fileUrl(group, file);
  const query = useQuery({ queryKey: [url], queryFn: async () => (await readFile(url)).value, gcTime: 0 });
  const saved = query.data;
  const unsaved = useUnsaved(group).get(file);
  const isAdmin = useIsAdmin();
  const marks = useMarks(group, draft, file, saved);
  const save = useAction({ run: () => saveFile(group, file) });

  async function revert() {
    const question = {
      title: `Revert ${file}?`,
      body: 'What you typed since the last save is lost.',
      action: 'Revert',
      danger: true,
    };
    if (await confirm(question)) setUnsaved(group, file, undefined);
  }

  return (
    <Card
      flush
      title={
        <span className="row">
          <span className="mono">{file}</span>
          {unsaved && (
            <Badge dot tone="warn">
              Not saved
            </Badge>
          )}
          {saved?.crlf && <Badge>CRLF</Badge>}
          {saved?.encoding === 'Latin-1' && (
            <Badge title="Each byte shows as one character, and is saved as it was">Not UTF-8</Badge>
          )}
        </span>
      }
      actions={
        <>
          {actions}
          {unsaved && (
            <Button small icon={Undo2} onClick={() => void revert()}>
              Revert
            </Button>
          )}
          <Button
            admin
            small
            variant="primary"
            icon={Save}
            aria-label={`Save ${file}`}
            disabled={!unsaved}
            busy={save.isPending}
            onClick={() => save.start()}
          >
            Save
          </Button>
        </>
      }
    >
      {marks.slice(0, MAX_NOTICES).map(({ line, severity, message }, index) => (
        <Notice key={index} tone={severity === 'error' ? 'bad' : 'warn'}>
          <strong>Line {line}:</strong> {message}
        </Notice>
      ))}
      {draft.files.some(({ path, withheld }) => path === file && withheld) && (
        <Notice>A private key shows as a placeholder. Leave that in place to keep the key.</Notice>
      )}
      <Loaded query={query}>
        {({ text }) => (
          <Suspense fallback={<Loading />}>
            <CodeEditor
              label={`Text of ${file}`}
              text={unsaved?.text ?? text}
              readOnly={!isAdmin}
              line={line}
              marks={marks}
              onChange={(typed) =>
                setUnsaved(group, file, { text: typed, base: getUnsaved(group, file)?.base ?? text })
              }
              onSave={() => unsaved && !save.isPending && save.start()}
            />
          </Suspense>
        )}
      </Loaded>
    </Card>
  );
}

/** The draft's problems in a file, and nginx's error in the last rollout while the file is still as it failed. */
function useMarks(group: string, draft: DraftSummary, file: string, saved: TextFile | undefined): Mark[] {
  const { error, release } = useStatus(group).data?.rollout ?? {};
  const failed = useReleasedText(group, error?.file === file ? release : undefined, file);
  const isAsFailed =
    failed !== undefined && saved?.text === (saved?.crlf ? failed.replaceAll('\r\n', '\n') : failed);
  const marksOf = (problems: Problem[], severity: Mark['severity']) =>
    problems
      .filter((problem) => problem.file === file)
      .map(({ line = 1, message }) => ({ line, severity, message }));
  return [
    ...marksOf(error && isAsFailed ? [error, ...draft.problems] : draft.problems, 'error'),
    ...marksOf(draft.warnings, 'warning'),
  ];
}

/** Changes to the draft's other files do not stand in its way. One to this file is replaced only on request. */
async function saveFile(group: string, file: string): Promise<void> {
  const url = fileUrl(group, file);
  const { value: current, etag } = await readFile(url);
  const { text, base } = getUnsaved(group, file) ?? { text: current.text, base: current.text };
  const question = {
    title: `${file} has changed`,
    body: 'Someone, or a form, changed it after you began to type. Saving replaces that change with your text.',
    action: 'Replace it',
    danger: true,
  };
  if (current.text !== base && !(await confirm(question))) return;
  const headers = { 'content-type': 'application/octet-stream', 'if-match': etag };
  await request(url, { method: 'PUT', headers, body: encodeFile({ ...current, text }) });
  await queryClient.refetchQueries({ queryKey: [url] });
  // Typing may have gone on meanwhile.
  setUnsaved(group, file, { text: getUnsaved(group, file)?.text ?? base, base: text });
}
