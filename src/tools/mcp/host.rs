//! Servers that run inside a host program, reached through its control channel.

use std::convert::Infallible;
use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;
use rmcp::RoleClient;
use rmcp::model::{ClientJsonRpcMessage, ErrorData, ServerJsonRpcMessage};
use rmcp::transport::Transport;
use serde_json::{Value, json};
use tokio::sync::mpsc;

/// The program that drives this run over the control protocol.
#[async_trait]
pub trait HostChannel: Send + Sync {
    /// Sends a control request and waits for the reply. Dropping the future withdraws it.
    async fn request(&self, request: Value) -> Result<Value>;
}

pub(super) struct HostTransport {
    host: Arc<dyn HostChannel>,
    server: String,
    sender: mpsc::UnboundedSender<ServerJsonRpcMessage>,
    replies: mpsc::UnboundedReceiver<ServerJsonRpcMessage>,
}

impl HostTransport {
    pub fn new(host: Arc<dyn HostChannel>, server: String) -> Self {
        let (sender, replies) = mpsc::unbounded_channel();
        Self { host, server, sender, replies }
    }
}

impl Transport<RoleClient> for HostTransport {
    type Error = Infallible;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), Infallible>> + Send + 'static {
        let request =
            json!({"subtype": "mcp_message", "server_name": self.server, "message": message});
        let (host, sender) = (self.host.clone(), self.sender.clone());
        // A slow tool must not hold up the messages behind it, such as its own cancellation.
        tokio::spawn(async move {
            let reply = host.request(request).await;
            let ClientJsonRpcMessage::Request(request) = message else { return };
            let reply = reply
                .and_then(|mut reply| Ok(serde_json::from_value(reply["mcp_response"].take())?))
                .unwrap_or_else(|error| {
                    let error = ErrorData::internal_error(format!("{error:#}"), None);
                    ServerJsonRpcMessage::error(error, Some(request.id))
                });
            sender.send(reply).ok();
        });
        std::future::ready(Ok(()))
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        self.replies.recv().await
    }

    async fn close(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}
