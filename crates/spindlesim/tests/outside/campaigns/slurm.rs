//! A campaign as a job array on a real Slurm of one node, which listens on loopback.

use std::fs::{self, File, Permissions};
use std::net::{TcpListener, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command};
use std::time::Duration;

use crate::support::Desk;

/// Only so that a cluster that never answers ends the test.
const MOST_POLLS: u32 = 3000;

/// The daemons, with all their files in a folder of their own.
struct Cluster {
    home: Desk,
    daemons: Vec<Child>,
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

fn configuration(folder: &str) -> String {
    let host = output_of(Command::new("hostname").arg("-s"));
    let user = output_of(Command::new("id").arg("-un"));
    // Told not to listen everywhere, the daemons listen on the address of the host's name.
    let mut addresses = (output_of(&mut Command::new("hostname")), 0).to_socket_addrs().unwrap();
    let address = addresses.find(|address| address.is_ipv4()).unwrap().ip();
    assert!(address.is_loopback(), "give {host} a loopback address in /etc/hosts");
    let listeners = [(); 2].map(|()| TcpListener::bind((address, 0)).unwrap());
    let [control, node] = listeners.map(|listener| listener.local_addr().unwrap().port());
    format!(
        "ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={control}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=2
PartitionName=only Nodes=node Default=YES State=UP
"
    )
}

impl Cluster {
    fn start() -> Self {
        let mut cluster = Self { home: Desk::new(), daemons: Vec::new() };
        let folder = cluster.home.path("").to_str().unwrap().trim_end_matches('/').to_owned();
        // munged wants a socket that all can reach, and a key that only its owner can read.
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        output_of(cluster.command("mungekey").arg(format!("--keyfile={folder}/munge.key")));
        cluster.home.write("slurm.conf", configuration(&folder));
        ["state", "spool"].iter().for_each(|name| fs::create_dir(cluster.home.path(name)).unwrap());

        let files =
            [("socket", "socket"), ("key-file", "key"), ("pid-file", "pid"), ("seed-file", "seed")];
        let [a, b, c, d] = files.map(|(option, name)| format!("--{option}={folder}/munge.{name}"));
        cluster.spawn("munged", &["--foreground", &a, &b, &c, &d]);
        cluster.wait_until(|cluster| cluster.home.path("munge.socket").exists());
        cluster.spawn("slurmctld", &["-D"]);
        cluster.spawn("slurmd", &["-D", "-N", "node"]);
        cluster.wait_until(|cluster| cluster.answers("sinfo", "--format=%T", "idle"));
        cluster
    }

    /// Without its own configuration a Slurm command would look for another cluster.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("SLURM_CONF", self.home.path("slurm.conf")).current_dir(self.home.path(""));
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command
    }

    fn spawn(&mut self, program: &str, arguments: &[&str]) {
        let log = File::options().create(true).append(true).open(self.home.path("log")).unwrap();
        let mut command = self.command(program);
        command.args(arguments).stdout(log.try_clone().unwrap()).stderr(log);
        self.daemons.push(command.spawn().unwrap_or_else(|cause| panic!("{program}: {cause}")));
    }

    fn answers(&self, program: &str, format: &str, expected: &str) -> bool {
        let output = self.command(program).args(["--noheader", format]).output().unwrap();
        output.status.success() && output.stdout.trim_ascii() == expected.as_bytes()
    }

    fn wait_until(&mut self, done: impl Fn(&Self) -> bool) {
        for _ in 0..MOST_POLLS {
            if done(self) {
                return;
            }
            if self.daemons.iter_mut().any(|daemon| daemon.try_wait().unwrap().is_some()) {
                break;
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        panic!("the cluster failed:\n{}", self.home.read("log"));
    }

    /// Submits the campaign on `desk`, and waits for the queue to empty if it was taken.
    fn submit(&mut self, desk: &Desk, options: &[&str]) -> std::process::Output {
        let mut command = desk.command(&["slurm", "c.toml", "--shards=3", "--submit"]);
        command.args(options).env("SLURM_CONF", self.home.path("slurm.conf"));
        let output = command.output().unwrap();
        self.wait_until(|cluster| cluster.answers("squeue", "--format=%i", ""));
        output
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for daemon in self.daemons.iter_mut().rev() {
            // Asked to end, and not killed, slurmctld takes its own children with it.
            _ = Command::new("sh").args(["-c", &format!("kill {}", daemon.id())]).output();
            _ = daemon.wait();
        }
    }
}

#[test]
fn an_array_and_its_merge_give_the_bytes_of_a_plain_run() {
    let (mut cluster, desk) = (Cluster::start(), Desk::new());
    desk.write("c.toml", super::dropouts());
    let options = ["--trials=7695", "--seed=5", "--set=actuator.mass=10.5 g"];
    desk.run(&[&["campaign", "c.toml", "--out=plain"], &options[..]].concat()).exits(0);

    let output = cluster.submit(&desk, &[&["--out=on the cluster"], &options[..]].concat());
    assert!(output.stdout.starts_with(b"array job "), "{output:?}");
    let log = desk.read("on the cluster/merge.log");
    assert!(log.contains("7,695 trials") && log.contains("on the cluster/report.html"), "{log}");
    assert_eq!(desk.read("on the cluster/summary.json"), desk.read("plain/summary.json"));

    // The merge must wait for the array, and not only for what the user has the array wait for.
    let earlier = output_of(cluster.command("sbatch").args(["--parsable", "--wrap=sleep 3"]));
    let dependency = format!("--sbatch=--dependency=afterany:{earlier}");
    cluster.submit(&desk, &[&["--out=later", &dependency], &options[..]].concat());
    assert_eq!(desk.read("later/summary.json"), desk.read("plain/summary.json"));

    let output = cluster.submit(&desk, &["--out=refused", "--sbatch=--partition=none"]);
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("sbatch did not take the jobs"));
}

/// Slurm runs a requeued task's script again, with the same task number.
#[test]
fn a_task_runs_its_share_of_many_shards_and_resumes_them_when_requeued() {
    let desk = Desk::new();
    desk.write("c.toml", super::dropouts());
    desk.run(&["slurm", "c.toml", "--shards=2500", "--trials=25000", "--out=big"]).exits(0);
    // The default MaxArraySize of 1,001 allows the indices up to 1,000.
    assert!(desk.read("big/submit.sh").contains("--requeue"));
    assert!(desk.read("big/submit.sh").contains("--array=0-999 "));
    let run_task = || {
        let mut task = Command::new("sh");
        output_of(task.arg(desk.path("big/array.sh")).env("SLURM_ARRAY_TASK_ID", "7"));
        [7, 1007, 2007].map(|shard| fs::read(desk.path(&format!("big/shard-{shard}/trials.bin"))))
    };
    let whole = run_task().map(Result::unwrap);
    desk.write("big/shard-1007/trials.bin", &whole[1][..whole[1].len() - 9]);
    fs::remove_dir_all(desk.path("big/shard-2007")).unwrap();
    assert!(run_task().map(Result::unwrap) == whole);
}
