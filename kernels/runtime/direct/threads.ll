; The thread pool behind the parallel loops of directly launched kernels. See threads.py.
;
; The caller of a loop offers it to the workers, and all of them take its splits by ticket. A worker spins
; for a moment between loops, then sleeps on a lock. Its state is one of:
;   0 idle, 1 offered, 2 busy, 3 asleep, 4 busy while the caller sleeps

%Pool = type { ptr, ptr, ptr, ptr, ptr, i32, i32, [80 x i8], i32, [124 x i8], [0 x %Worker] }
;         acquire, release, done, context, body, splits, taken, _, ticket, _, workers
%Worker = type { ptr, ptr, i32, [108 x i8] }
;           pool, wake, state, _
%Team = type { ptr, i32 }
;         pool, helpers

define internal void @sleep_on(ptr %pool, ptr %lock) {
  %acquire = load ptr, ptr %pool
  call i32 %acquire(ptr %lock, i32 1)
  ret void
}

define internal void @wake(ptr %pool, ptr %lock) {
  %at = getelementptr %Pool, ptr %pool, i32 0, i32 1
  %release = load ptr, ptr %at
  call void %release(ptr %lock)
  ret void
}

define internal ptr @done_lock(ptr %pool) {
  %at = getelementptr %Pool, ptr %pool, i32 0, i32 2
  %lock = load ptr, ptr %at
  ret ptr %lock
}

define internal i1 @change(ptr %state, i32 %from, i32 %to) {
  %outcome = cmpxchg ptr %state, i32 %from, i32 %to seq_cst seq_cst
  %changed = extractvalue { i32, i1 } %outcome, 1
  ret i1 %changed
}

; A thousand spins take some tens of microseconds.
define internal void @spin_while(ptr %state, i32 %value, i32 %most) {
entry:
  br label %look
look:
  %spins = phi i32 [ 0, %entry ], [ %more, %look ]
  PAUSE
  %now = load atomic i32, ptr %state monotonic, align 4
  %more = add i32 %spins, 1
  %same = icmp eq i32 %now, %value
  %patient = icmp ult i32 %more, %most
  %again = and i1 %same, %patient
  br i1 %again, label %look, label %end
end:
  ret void
}

define internal void @take_splits(ptr %pool) {
entry:
  %context.at = getelementptr %Pool, ptr %pool, i32 0, i32 3
  %body.at = getelementptr %Pool, ptr %pool, i32 0, i32 4
  %splits.at = getelementptr %Pool, ptr %pool, i32 0, i32 5
  %ticket = getelementptr %Pool, ptr %pool, i32 0, i32 8
  %context = load ptr, ptr %context.at
  %body = load ptr, ptr %body.at
  %splits = load i32, ptr %splits.at
  br label %next
next:
  %split = atomicrmw add ptr %ticket, i32 1 monotonic
  %left = icmp slt i32 %split, %splits
  br i1 %left, label %work, label %end
work:
  call void %body(ptr %context, i32 0, i32 %split)
  br label %next
end:
  ret void
}

define void @tpr_serve(ptr %worker) {
entry:
  %pool = load ptr, ptr %worker
  %wake.at = getelementptr %Worker, ptr %worker, i32 0, i32 1
  %wake = load ptr, ptr %wake.at
  %state = getelementptr %Worker, ptr %worker, i32 0, i32 2
  br label %wait
wait:
  call void @spin_while(ptr %state, i32 0, i32 16000) ; through the Python between two launches
  %offered = call i1 @change(ptr %state, i32 1, i32 2)
  br i1 %offered, label %work, label %doze
doze:
  %asleep = call i1 @change(ptr %state, i32 0, i32 3)
  br i1 %asleep, label %sleep, label %wait
sleep:
  call void @sleep_on(ptr %pool, ptr %wake)
  br label %wait
work:
  call void @take_splits(ptr %pool)
  %was = atomicrmw xchg ptr %state, i32 0 seq_cst
  %awaited = icmp eq i32 %was, 4
  br i1 %awaited, label %report, label %wait
report:
  %done = call ptr @done_lock(ptr %pool)
  call void @wake(ptr %pool, ptr %done)
  br label %wait
}

define internal void @offer(ptr %pool, i32 %index) {
  %wake.at = getelementptr %Pool, ptr %pool, i32 0, i32 10, i32 %index, i32 1
  %state = getelementptr %Pool, ptr %pool, i32 0, i32 10, i32 %index, i32 2
  %was = atomicrmw xchg ptr %state, i32 1 seq_cst
  %asleep = icmp eq i32 %was, 3
  br i1 %asleep, label %rouse, label %end
rouse:
  %wake = load ptr, ptr %wake.at
  call void @wake(ptr %pool, ptr %wake)
  br label %end
end:
  ret void
}

; Takes back an offer that the worker has not seen, or waits for its last split.
define internal void @dismiss(ptr %pool, i32 %index) {
  %state = getelementptr %Pool, ptr %pool, i32 0, i32 10, i32 %index, i32 2
  %unseen = call i1 @change(ptr %state, i32 1, i32 0)
  br i1 %unseen, label %end, label %wait
wait:
  call void @spin_while(ptr %state, i32 2, i32 2000)
  %busy = call i1 @change(ptr %state, i32 2, i32 4)
  br i1 %busy, label %sleep, label %end
sleep:
  %done = call ptr @done_lock(ptr %pool)
  call void @sleep_on(ptr %pool, ptr %done)
  br label %end
end:
  ret void
}

; Taichi's `parallel_for`. While another thread's loop has the pool, the caller works alone.
define void @tpr_parallel_for(ptr %team, i32 %splits, i32 %unused, ptr %context, ptr %body) {
entry:
  %pool = load ptr, ptr %team
  %helpers.at = getelementptr %Team, ptr %team, i32 0, i32 1
  %helpers = load i32, ptr %helpers.at
  %taken = getelementptr %Pool, ptr %pool, i32 0, i32 6
  %helped = icmp sgt i32 %helpers, 0
  br i1 %helped, label %claim, label %alone
claim:
  %ours = call i1 @change(ptr %taken, i32 0, i32 1)
  br i1 %ours, label %publish, label %alone
alone:
  %split = phi i32 [ 0, %entry ], [ 0, %claim ], [ %split.next, %one ]
  %left = icmp slt i32 %split, %splits
  br i1 %left, label %one, label %end
one:
  call void %body(ptr %context, i32 0, i32 %split)
  %split.next = add i32 %split, 1
  br label %alone
publish:
  %context.at = getelementptr %Pool, ptr %pool, i32 0, i32 3
  %body.at = getelementptr %Pool, ptr %pool, i32 0, i32 4
  %splits.at = getelementptr %Pool, ptr %pool, i32 0, i32 5
  %ticket = getelementptr %Pool, ptr %pool, i32 0, i32 8
  store ptr %context, ptr %context.at
  store ptr %body, ptr %body.at
  store i32 %splits, ptr %splits.at
  store i32 0, ptr %ticket
  br label %offering
offering:
  %offered = phi i32 [ 0, %publish ], [ %offered.next, %offering ]
  call void @offer(ptr %pool, i32 %offered)
  %offered.next = add i32 %offered, 1
  %more.offers = icmp slt i32 %offered.next, %helpers
  br i1 %more.offers, label %offering, label %work
work:
  call void @take_splits(ptr %pool)
  br label %dismissing
dismissing:
  %dismissed = phi i32 [ 0, %work ], [ %dismissed.next, %dismissing ]
  call void @dismiss(ptr %pool, i32 %dismissed)
  %dismissed.next = add i32 %dismissed, 1
  %more.dismissals = icmp slt i32 %dismissed.next, %helpers
  br i1 %more.dismissals, label %dismissing, label %free
free:
  store atomic i32 0, ptr %taken release, align 4
  br label %end
end:
  ret void
}
